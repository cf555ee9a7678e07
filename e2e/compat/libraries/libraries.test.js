// @module-tag slow
import { readFileSync } from 'node:fs';
import { arrived, expect, HANG, json, RESET, script, statsOf, test } from '../../rig/index.js';

const packaged = (path) => readFileSync(new URL(`../../../node_modules/${path}`, import.meta.url), 'utf8');

/** Each leaves `get(url)` in the page, which gives `{ data, cancel }`. */
const CLIENTS = {
  'axios over XHR': () => window.viaAxios('xhr'),
  'axios over fetch': () => window.viaAxios('fetch'),
  jQuery: async () => {
    await app.element('script', { src: '/packages/jquery/dist/jquery.min.js' });
    window.get = (url) => {
      const request = window.jQuery.getJSON(url);
      return { data: Promise.resolve(request), cancel: () => request.abort() };
    };
  },
  'TanStack Query': async () => {
    window.process = { env: {} };
    const { QueryClient } = await import('/packages/@tanstack/query-core/build/modern/index.js');
    const client = new QueryClient();
    window.get = (url) => ({
      data: client.fetchQuery({
        queryKey: [url],
        networkMode: 'always',
        queryFn: async ({ signal }) => (await fetch(url, { signal })).json(),
      }),
      cancel: () => client.cancelQueries(),
    });
  },
};

test.for(Object.keys(CLIENTS))('%s recovers from faults and cancels', async (name, { server, tab }) => {
  server.on('*', ({ path }) => script(packaged(path.replace('/packages/', ''))));
  server.on('/flaky', RESET, 503, json({ name: 'whole' }, { cut: true }), json({ name: 'whole' }));
  server.on('/hung', HANG);
  await tab.run(() => {
    window.viaAxios = async (adapter) => {
      const { default: axios } = await import('/packages/axios/dist/esm/axios.min.js');
      window.get = (url) => {
        const controller = new AbortController();
        const data = axios.get(url, { adapter, signal: controller.signal }).then((response) => response.data);
        return { data, cancel: () => controller.abort() };
      };
    };
  });
  await tab.run(CLIENTS[name]);
  await tab.register({ race: false, retry: { maxBackoff: 100 } });
  expect(await tab.run(() => window.get('/flaky').data)).toEqual({ name: 'whole' });

  const outcome = tab.run(() => (window.pending = window.get('/hung')).data.catch(() => 'cancelled'));
  const [hit] = await arrived(server, '/hung');
  await tab.run(() => void window.pending.cancel());
  expect(await outcome).toBe('cancelled');
  await expect.poll(() => hit.closed).toBe(true);
  expect(await statsOf(tab)).toMatchObject({ inFlight: 0, queued: 0, attempts: 5 });
});
