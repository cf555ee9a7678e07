// @module-tag slow
import { enterGap, expectNetwork, GAP_MS, probesAt, statusOf } from '../rig/gap.js';
import {
  arrived,
  built,
  expect,
  HANG,
  IMAGE,
  NETWORK_ERROR,
  ok,
  RESET,
  script,
  sleep,
  statsOf,
  test,
  write,
} from '../rig/index.js';
import { bodiesAt, ENDLESS } from './rig/gaps.js';

const expectWaiting = (tab, queued) => expect.poll(() => statsOf(tab)).toMatchObject({ queued, inFlight: 0 });

test('fetch, XHR, a script, an image and import() wait out a gap, and each reaches the server once', async ({
  server,
  tab,
}) => {
  server.on('/fetch', 'by fetch');
  server.on('/xhr', 'by XHR');
  server.on('/classic.js', script('window.classic = "ran"'));
  server.on('/module.js', script('export default "imported"'));
  server.on('/image.svg', IMAGE);
  await tab.register();
  await server.down();
  const outcomes = tab.run(() =>
    Promise.all([
      app.outcome(fetch('/fetch')),
      app.xhr('/xhr'),
      app.element('script', { src: '/classic.js' }).then(() => window.classic),
      app.element('img', { src: '/image.svg' }),
      import('/module.js').then((module) => module.default, app.describe),
    ]),
  );
  await sleep(GAP_MS);
  await server.up();
  expect(await outcomes).toEqual([ok('by fetch'), ok('by XHR'), 'ran', 'load', 'imported']);
  expect(server.hits(/fetch$|xhr|classic|module|image/)).toHaveLength(5);
  expect(await statsOf(tab)).toMatchObject({ failed: 0, queued: 0 });
});

test('a silent gap is found by the probe, and a copy is answered after it', async ({ server, tab }) => {
  await tab.register();
  for (const path of ['*', '/steadyfetch-sw.js']) server.on(path, HANG);
  const read = tab.fetch('/read');
  await expectNetwork(tab, 'reconnecting');
  const written = tab.fetch('/write', write('POST'));
  await expect.poll(() => statsOf(tab)).toMatchObject({ requests: 2 });
  for (const path of ['*', '/steadyfetch-sw.js']) server.on(path, 'ok');
  expect(await Promise.all([read, written])).toEqual([ok(), ok()]);
  expect(server.hits('/write')).toHaveLength(1);
  await expectNetwork(tab, 'online');
});

test("what the browser's own cache holds does not wait, and does not end the gap", async ({ server, tab }) => {
  server.on('/lasting', { body: 'kept', headers: { 'cache-control': 'max-age=600' } });
  await tab.register(ENDLESS);
  await tab.fetch('/lasting');
  await enterGap(server, tab);
  await tab.run(() => {
    window.networks = [];
    steady.subscribe(({ network }) => window.networks.push(network));
  });
  expect(await tab.fetch('/lasting')).toEqual(ok('kept'));
  await expectWaiting(tab, 0);
  expect(await tab.run(() => window.networks)).toEqual(['reconnecting']);
});

test('plain POSTs that were not sent wait and arrive once, in order; one that was sent is not repeated', async ({
  server,
  tab,
}) => {
  server.on('/sent', HANG, 'again');
  server.on('/unsent', 201);
  await tab.register({ concurrency: 1 });
  const sent = tab.fetch('/sent', write('POST'));
  await arrived(server, '/sent');
  await server.down();
  expect(await sent).toEqual(NETWORK_ERROR);
  await expectNetwork(tab, 'reconnecting');

  const unsent = Promise.all(['1', '2', '3'].map((body) => tab.fetch('/unsent', write('POST', body))));
  await sleep(GAP_MS);
  await server.up();
  expect(await unsent).toMatchObject(Array(3).fill({ status: 201 }));
  expect(bodiesAt(server, '/unsent')).toEqual(['1', '2', '3']);
  expect(server.hits('/sent')).toHaveLength(1);
});

test('an abort, a deadline, retry: false and attempts: 1 do not wait, and are not sent later', async ({
  server,
  tab,
}) => {
  server.on('*', 'ok');
  await tab.register(ENDLESS);
  await enterGap(server, tab);
  const patient = tab.fetch('/patient');
  const aborted = tab.run((init) => {
    const { signal } = (window.controller = new AbortController());
    return Promise.all([fetch('/gone', { signal }), fetch('/gone', { ...init, signal })].map(app.outcome));
  }, write('POST'));
  await expectWaiting(tab, 3);
  await tab.run(() => window.controller.abort());
  expect(await aborted).toMatchObject([{ error: 'AbortError' }, { error: 'AbortError' }]);

  for (const init of [{}, write('POST')]) {
    expect(await tab.steadyFetch('/gone', init, { deadline: 200 })).toMatchObject({ code: 'deadline' });
    for (const options of [{ retry: false }, { attempts: 1 }])
      expect(await tab.steadyFetch('/gone', init, options)).toMatchObject({ code: 'network' });
  }
  await expectWaiting(tab, 1);
  await server.up();
  expect(await patient).toEqual(ok());
  await expectWaiting(tab, 0);
  expect(server.hits('/gone')).toEqual([]);
});

test('past the wait the waiting requests fail, and each new one gets a single send', async ({ server, tab }) => {
  server.on('*', 'ok');
  await tab.register({ waitForNetwork: 1500 });
  await enterGap(server, tab);
  const outcomes = await Promise.all([tab.steadyFetch('/read'), tab.steadyFetch('/write', write('POST'))]);
  expect(outcomes).toMatchObject([{ code: 'network' }, { code: 'network' }]);
  await expectNetwork(tab, 'offline');

  const { attempts } = await statsOf(tab);
  expect(await tab.fetch('/new')).toEqual(NETWORK_ERROR);
  expect(await statsOf(tab)).toMatchObject({ attempts: attempts + 1, queued: 0 });

  await server.up();
  expect(await tab.fetch('/new')).toEqual(ok());
  await expectNetwork(tab, 'online');
  expect(server.hits(/read|write/)).toEqual([]);
});

test('waitForNetwork: false leaves a request its usual attempts', async ({ server, tab }) => {
  await tab.register({ waitForNetwork: false, retry: { maxBackoff: 50 } });
  await server.down();
  expect(await tab.fetch('/a')).toEqual(NETWORK_ERROR);
  expect(await statsOf(tab)).toMatchObject({ attempts: 4 });
});

test('one probe at a time serves all tabs, and is no attempt', async ({ browser, server, tab }) => {
  const tabs = [tab, await browser.open(`${server.origin}/`), await browser.open(`${server.origin}/`)];
  for (const each of tabs) await each.register({ race: false });
  let isBack = false;
  let open = 0;
  let mostOpen = 0;
  server.on('*', RESET);
  server.on('/steadyfetch-sw.js', async ({ method }) => {
    if (method !== 'HEAD') return isBack ? script(built('worker.js')) : RESET;
    mostOpen = Math.max(mostOpen, ++open);
    await sleep(300);
    open--;
    return isBack ? 200 : RESET;
  });
  const outcomes = Promise.all(tabs.map((each, index) => each.fetch(`/tab/${index}`)));
  for (const each of tabs) await expectNetwork(each, 'reconnecting');
  await expectWaiting(tab, 3);
  const [{ attempts }, probes] = [await statsOf(tab), probesAt(server).length];
  await expect.poll(() => probesAt(server).length).toBe(probes + 2);
  expect(await statsOf(tab)).toMatchObject({ attempts });

  server.on('*', 'ok');
  isBack = true;
  expect(await outcomes).toEqual([ok(), ok(), ok()]);
  expect(mostOpen).toBe(1);
});

const THIRD_PARTIES = {
  'a CORS failure': (other) =>
    other.on('*', {
      raw(response) {
        response.removeHeader('access-control-allow-origin');
        response.end('not for this origin');
      },
    }),
  'a dead third party': (other) => other.down(),
};

test.for(Object.keys(THIRD_PARTIES))(
  '%s is no gap, holds up nobody, and gets one send after the first time',
  async (name, { server, other, tab }) => {
    server.on('/own', 'ok');
    await THIRD_PARTIES[name](other);
    await tab.register({ ...ENDLESS, race: false });
    await tab.run((origin) => {
      Object.assign(window, { networks: [], sends: [] });
      steady.subscribe(({ network }) => window.networks.push(network));
      steady.on('attempt', ({ url }) => url.startsWith(origin) && window.sends.push(new URL(url).pathname));
    }, other.origin);

    const firstToEnd = await tab.run(
      async (url, init) => {
        const retrying = new Promise((done) => steady.on('retry', done));
        window.failing = app.outcome(fetch(url));
        await retrying;
        const own = Promise.all([fetch('/own'), fetch('/own', init)].map(app.outcome));
        return Promise.race([own, window.failing]);
      },
      `${other.origin}/first`,
      write('POST'),
    );
    expect(firstToEnd).toEqual([ok(), ok()]);
    expect(await tab.run(() => window.failing)).toEqual(NETWORK_ERROR);
    for (const path of ['/first', '/second']) expect(await tab.fetch(other.origin + path)).toEqual(NETWORK_ERROR);
    await expect.poll(() => tab.run(() => window.sends)).toEqual([...Array(5).fill('/first'), '/second']);
    expect(await tab.run(() => window.networks)).toEqual(['online']);
  },
);

test('a request to another origin waits too when the network itself is gone', async ({ server, other, tab }) => {
  other.on('/api', 'ok');
  await tab.register();
  await Promise.all([server.down(), other.down()]);
  const outcome = tab.fetch(`${other.origin}/api`);
  await sleep(GAP_MS);
  expect(await statusOf(tab)).toMatchObject({ network: 'reconnecting' });
  await Promise.all([server.up(), other.up()]);
  expect(await outcome).toEqual(ok());
  expect(other.hits('/api')).toHaveLength(1);
});

test('createFetch in a page waits out a gap, and fails past the wait', async ({ server, tab }) => {
  server.on('/fetch.js', script(built('fetch.js')));
  server.on('*', 'ok');
  await tab.run(async () => void (window.steady = { fetch: (await import('/fetch.js')).createFetch() }));
  await server.down();
  const read = tab.steadyFetch('/read');
  expect(await tab.steadyFetch('/brief', {}, { waitForNetwork: 1000 })).toMatchObject({ code: 'network' });
  const written = tab.steadyFetch('/write', write('POST'));
  await sleep(GAP_MS);
  await server.up();
  expect(await Promise.all([read, written])).toEqual([ok(), ok()]);
  expect(server.hits(/read|write|brief/).map(({ path }) => path)).toEqual(['/read', '/write']);
});
