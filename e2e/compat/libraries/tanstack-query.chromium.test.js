// @module-tag slow
import { arrived, bundle, expect, json, testOf } from './rig.js';

const test = testOf(await bundle(`export { QueryClient, QueryObserver } from '@tanstack/query-core'`));

/** Leaves an observer of `/todos` in `window.todos`. */
const start = ({ tab }, options) =>
  tab.run(async (options) => {
    const { QueryClient, QueryObserver } = await import('/client.js');
    window.client = new QueryClient();
    window.todos = new QueryObserver(window.client, {
      queryKey: ['todos'],
      networkMode: 'always',
      retryDelay: 10,
      async queryFn({ signal }) {
        const response = await fetch('/todos', { signal });
        if (!response.ok) throw new Error(response.status);
        return response.json();
      },
      ...options,
    });
  }, options);

const load = ({ tab }) => tab.run(() => window.todos.refetch().then(({ data, error }) => data ?? error.message));

test('TanStack Query cancels a query and asks again at once: only the first is closed', async ({ unharmed }) => {
  const seen = await unharmed(async (site) => {
    site.server.on('/todos', { hang: true }, json(['milk']));
    await start(site, { retry: false });
    await site.tab.run(() => void window.todos.refetch());
    const [first] = await arrived(site.server, '/todos');
    const data = await site.tab.run(async () => {
      window.client.cancelQueries();
      return (await window.todos.refetch()).data;
    });
    await expect.poll(() => first.closed).toBe(true);
    return data;
  });
  expect(seen).toEqual(['milk']);
});

test('TanStack Query with no retries of its own survives a 503', async ({ compare }) => {
  const seen = await compare(async (site) => {
    site.server.on('/todos', 503, json(['milk']));
    await start(site, { retry: false });
    return load(site);
  });
  expect(seen).toEqual({ without: '503', with: ['milk'] });
});

test('a lasting 500 costs our four sends, and then one for each retry by TanStack Query', async ({ compare }) => {
  const seen = await compare(async (site) => {
    site.server.on('/todos', 500);
    await start(site);
    return { error: await load(site), sends: site.hits().length };
  });
  expect(seen).toEqual({ without: { error: '500', sends: 1 + 3 }, with: { error: '500', sends: 4 + 3 } });
});
