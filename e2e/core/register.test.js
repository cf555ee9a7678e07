import { arrived, built, expect, gate, HANG, IMAGE, ok, page, script, test } from '../rig/index.js';

const WORKER = '/steadyfetch-sw.js';
const refusalOf = (tab, options) => tab.run((given) => app.register(given).catch(app.describe), options);
const registrationsOf = (tab) =>
  tab.run(async () => (await navigator.serviceWorker.getRegistrations()).map(({ active }) => active?.scriptURL));
const workerWith = (headers) => script(built('worker.js'), { headers });

async function expectProtected(server, tab) {
  server.on('/flaky', 503, 'ok');
  expect(await tab.fetch('/flaky')).toEqual(ok());
}

async function expectNative(server, tab) {
  server.on('/flaky', 503, 'ok');
  expect([(await tab.fetch('/flaky')).status, (await tab.fetch('/flaky')).status]).toEqual([503, 200]);
}

test('a request that starts before register() settles goes out once', async ({ server, tab }) => {
  const answer = gate();
  server.on('/early', { until: answer });
  const early = tab.fetch('/early');
  await arrived(server, '/early');
  await tab.register({ race: 10 });
  answer.open();
  expect(await early).toEqual(ok());
  expect(server.hits('/early')).toHaveLength(1);
});

test('a bad or unknown option is refused with its value and the fix', async ({ tab }) => {
  expect(await refusalOf(tab, { concurrency: '6' })).toMatchObject({
    error: 'SteadyError',
    code: 'invalid-option',
    message: expect.stringMatching(/concurrency must be a whole number.*got "6" \(string\)/),
  });
  expect((await refusalOf(tab, { routes: [{ match: '/a', timout: 5 }] })).fix).toBe('Did you mean "timeout"?');
  expect(await registrationsOf(tab)).toEqual([]);

  await tab.register();
  expect((await tab.steadyFetch('/', {}, { attempts: 0 })).message).toMatch(/attempts must be.*got 0/);
  expect((await tab.run(() => steady.configure({ maxQueu: 1 }).catch(app.describe))).fix).toMatch('maxQueue');
});

test('a missing worker file is reported with the command to run', async ({ server, tab }) => {
  server.on(WORKER, 404);
  const { code, message, fix } = await refusalOf(tab);
  expect([code, message, fix]).toEqual([
    'worker-not-found',
    expect.stringContaining(`${server.origin}${WORKER} answered 404`),
    expect.stringContaining('npx steadyfetch init'),
  ]);
});

test('a relative worker URL that meets an HTML fallback is reported', async ({ server, tab }) => {
  server.on('*', page());
  await tab.goto('/auth/login');
  const { code, message } = await refusalOf(tab, { worker: './sw.js' });
  expect([code, message]).toEqual([
    'worker-not-found',
    expect.stringMatching(/\/auth\/sw\.js answered 200 text\/html/),
  ]);
  await expectNative(server, tab);
});

test('a scope that misses the page is reported', async ({ server, tab }) => {
  server.on('/app', page());
  await tab.goto('/app');
  const { code, message } = await refusalOf(tab, { scope: '/app/' });
  expect([code, message]).toEqual(['worker-scope', expect.stringMatching(/\/app is outside the scope .*\/app\//)]);
});

test('a scope above the worker file needs Service-Worker-Allowed', async ({ server, tab }) => {
  const options = { worker: '/static/sw.js', scope: '/' };
  server.on('/static/sw.js', workerWith());
  expect((await refusalOf(tab, options)).code).toBe('worker-scope');
  server.on('/static/sw.js', workerWith({ 'service-worker-allowed': '/' }));
  expect(await tab.register(options)).toEqual({ active: true });
  await expectProtected(server, tab);
});

test("the site's own worker is displaced only with replace: true", async ({ server, tab }) => {
  server.on('/push.js', script('self.onactivate = () => clients.claim();'));
  await tab.run(async () => {
    await navigator.serviceWorker.register('/push.js');
    await navigator.serviceWorker.ready;
  });
  expect(await refusalOf(tab)).toMatchObject({ code: 'worker-conflict', message: expect.stringContaining('/push.js') });
  expect(await registrationsOf(tab)).toEqual([`${server.origin}/push.js`]);
  expect(await tab.register({ replace: true })).toEqual({ active: true });
  await expectProtected(server, tab);
});

test('a CSP that forbids the worker its own origin is refused', async ({ server, tab }) => {
  server.on(WORKER, workerWith({ 'content-security-policy': "default-src 'self'; connect-src 'none'" }));
  expect(await refusalOf(tab)).toMatchObject({
    code: 'worker-csp',
    fix: expect.stringContaining("connect-src 'self'"),
  });
  expect(await registrationsOf(tab)).toEqual([]);
  await expectNative(server, tab);
});

test("what the worker's CSP forbids is left to the browser", async ({ other, server, tab }) => {
  server.on(WORKER, workerWith({ 'content-security-policy': "connect-src 'self'" }));
  server.on('/moved.svg', { status: 302, headers: { location: `${other.origin}/a.svg` } });
  other.on('/a.svg', IMAGE);
  other.on('/a', 'ok');
  await tab.register();
  expect(await tab.fetch(`${other.origin}/a`)).toEqual(ok());
  expect(await tab.run(() => app.element('img', { src: '/moved.svg' }))).toBe('load');
  await expectProtected(server, tab);
});

test('an update whose CSP forbids everything never takes over', { tags: 'slow' }, async ({ server, tab }) => {
  await tab.register();
  server.on(
    WORKER,
    script(`${built('worker.js')}\n// next`, { headers: { 'content-security-policy': "connect-src 'none'" } }),
  );
  const state = await tab.run(async () => {
    const registration = await navigator.serviceWorker.getRegistration();
    const found = new Promise((done) => (registration.onupdatefound = () => done(registration.installing)));
    registration.update().catch(() => {});
    const worker = await found;
    while (worker?.state === 'installing') await app.sleep(20);
    return worker?.state ?? 'redundant';
  });
  expect(state).toBe('redundant');
  await expectProtected(server, tab);
});

test('with a dead network it resolves inactive, and a later call succeeds', async ({ server, tab }) => {
  await tab.run(async () => void (await import('/steadyfetch.js')));
  await server.down();
  expect(await tab.register()).toEqual({ active: false, reason: 'network' });
  await server.up();
  expect(await tab.register()).toEqual({ active: true });
  await expectProtected(server, tab);
});

test(
  'after 5 s without control it resolves pending, and turns active later',
  { tags: 'slow' },
  async ({ server, tab }) => {
    const answer = gate();
    server.on(WORKER, script(built('worker.js'), { until: answer }));
    expect(await tab.register()).toEqual({ active: false, reason: 'pending' });
    answer.open();
    await expect.poll(() => tab.run(() => steady.active)).toBe(true);
    await expectProtected(server, tab);
  },
);

test('calling register() twice is harmless', async ({ server, tab }) => {
  server.on('/a', 503, 'ok');
  const lines = await tab.run(async () => {
    const { register } = await import('/steadyfetch.js');
    const logged = [];
    const options = { logger: (line) => logged.push(line) };
    const all = await Promise.all([register(options), register(options)]);
    const wrapped = fetch;
    all.push(await register(options));
    if (!all.every(({ active }) => active) || fetch !== wrapped) throw new Error('not harmless');
    await fetch('/a');
    while (!/ended GET \S+\/a /.test(logged.at(-1))) await app.sleep(10);
    return logged.filter((line) => line.includes('/a'));
  });
  expect(lines.map((line) => line.split(' ')[2])).toEqual(['queued', 'attempt', 'retry', 'attempt', 'done', 'ended']);
  expect(lines[2]).toMatch(/^steadyfetch \S+ retry GET http:\S+\/a attempt=1 status=503 delay=\d+$/);
  expect(await registrationsOf(tab)).toHaveLength(1);
});

test('the latest register() wins for all tabs, and the user stays out of the URL', async ({ browser, server, tab }) => {
  server.on('/busy', 503);
  await tab.register({ attempts: 3 });
  const second = await browser.open(`${server.origin}/`);
  await second.register({ attempts: 2, user: 'ada' });
  await tab.fetch('/busy');
  expect(server.hits('/busy')).toHaveLength(2);
  expect(
    server
      .hits(WORKER)
      .map(({ url }) => url)
      .join(),
  ).not.toContain('ada');
});

test('new options hold at once while the previous worker is still busy', async ({ server, tab }) => {
  server.on('/poll', HANG);
  server.on('/busy', 503);
  await tab.register({ race: false });
  await tab.run(() => void fetch('/poll').catch(() => {}));
  await arrived(server, '/poll');
  expect(await tab.register({ race: false, attempts: 2 })).toEqual({ active: true });
  await tab.fetch('/busy');
  expect(server.hits('/busy')).toHaveLength(2);
  expect(server.hits('/poll').map(({ closed }) => closed)).toEqual([false]);
});

test('configure replaces the keys given for all tabs, until the next register', async ({ browser, server, tab }) => {
  const options = { attempts: 2, routes: [{ match: /skip/, bypass: true }] };
  const sendsOf = async (from, path) => (await from.fetch(path), server.hits(path).length);
  server.on('*', 503);
  await tab.register(options);
  const second = await browser.open(`${server.origin}/`);
  const before = await registrationsOf(tab);
  expect(await sendsOf(second, '/skip-a')).toBe(1);

  await server.down();
  await tab.run(() => steady.configure({ routes: [{ match: '/thrice', attempts: 3 }] }));
  await server.up();
  expect([await sendsOf(second, '/thrice'), await sendsOf(second, '/skip-b')]).toEqual([3, 2]);
  expect(await registrationsOf(tab)).toEqual(before);

  await tab.register(options);
  expect(await sendsOf(second, '/skip-c')).toBe(1);
});

test("on() reports this page's requests until it is stopped", async ({ browser, server, tab }) => {
  server.on('*', 'ok');
  server.on('/mine', HANG, 'ok');
  await tab.register({ race: 300, attempts: 2 });
  const second = await browser.open(`${server.origin}/`);
  await tab.run(() => {
    window.events = [];
    window.stop = steady.on('*', (event) => window.events.push(event));
  });
  await second.fetch('/theirs');
  await tab.fetch('/mine');
  await expect.poll(() => tab.run(() => window.events.length)).toBe(6);
  await tab.run(() => window.stop());
  await tab.fetch('/later');

  const events = await tab.run(() => window.events);
  const common = { id: events[0].id, url: `${server.origin}/mine`, method: 'GET', time: expect.any(Number) };
  expect(events).toEqual([
    { ...common, type: 'queued' },
    { ...common, type: 'attempt', attempt: 1 },
    { ...common, type: 'race', attempt: 2, delay: 300 },
    { ...common, type: 'attempt', attempt: 2 },
    { ...common, type: 'done', attempt: 2, status: 200, rescuedBy: 'race', duration: expect.any(Number) },
    { ...common, type: 'ended', status: 200, duration: expect.any(Number) },
  ]);
});

test('unregister leaves every tab native, and register brings it back', async ({ browser, server, tab }) => {
  await tab.register();
  const second = await browser.open(`${server.origin}/`);
  await second.register();
  await tab.run(() => steady.unregister());
  expect(await registrationsOf(tab)).toEqual([]);
  for (const each of [tab, second]) {
    await expect.poll(() => each.run(() => [steady.active, steady.reason])).toEqual([false, 'unregistered']);
    await expectNative(server, each);
  }
  expect(await tab.register()).toEqual({ active: true });
  await expectProtected(server, tab);
});

test('install() gives a worker of your own the same protection', async ({ server, tab }) => {
  server.on('/sw.js', script(built('sw.js')));
  server.on('/own.js', script("import { install } from '/sw.js'; install({ attempts: 2 });"));
  server.on('/busy', 503);
  await tab.run(() => void navigator.serviceWorker.register('/own.js', { type: 'module' }));
  expect(await tab.register({ attach: true })).toEqual({ active: true });
  await tab.fetch('/busy');
  expect(server.hits('/busy')).toHaveLength(2);
});

test(
  'once another worker has taken over, calls still settle and the page turns inactive',
  { tags: 'slow', timeout: 90_000 },
  async ({ bareBrowser, server }) => {
    server.on('/push.js', script('skipWaiting(); onactivate = () => clients.claim();'));
    const tab = await bareBrowser.open(`${server.origin}/`);
    await tab.register();
    await tab.run(async () => {
      const replaced = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = done));
      await navigator.serviceWorker.register('/push.js');
      await replaced;
    });
    expect(await tab.run(() => steady.setUser(null).then(() => steady.reason))).toBe('unregistered');
  },
);
