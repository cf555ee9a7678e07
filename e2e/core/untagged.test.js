// @module-tag slow
// Requests carry no tag, and an abort still ends the right one and no other.
import { arrived, built, expect, gate, HANG, IMAGE, ok, script, sleep, statsOf, test, write } from '../rig/index.js';

/** Runs in the page. `start` gives `{ cancel, outcome }`, and `wrap` notes in `seen` the URLs that a wrapper gets. */
function equip() {
  window.saved = fetch.bind(window);
  window.seen = {};
  window.wrap = (name, change = (url) => url) => {
    const [inner, { open }, urls] = [fetch, XMLHttpRequest.prototype, (window.seen[name] = [])];
    window.fetch = (input, init) => {
      urls.push(input.url ?? input);
      return inner(input.url ? input : change(input), init);
    };
    XMLHttpRequest.prototype.open = function (method, url, ...rest) {
      urls.push(url);
      open.call(this, method, change(url), ...rest);
    };
  };
  window.start = (via, url, init = {}) => {
    if (via === 'XHR') {
      let xhr;
      const prepare = (request) => {
        xhr = request;
        for (const header of Object.entries(init.headers ?? {})) xhr.setRequestHeader(...header);
      };
      return { outcome: app.xhr(url, { ...init, prepare }), cancel: () => xhr.abort() };
    }
    const controller = new AbortController();
    const all = { ...init, signal: controller.signal };
    const pending = via === 'Request' ? fetch(new Request(url, all)) : fetch(url, all);
    return { outcome: app.outcome(pending), cancel: () => controller.abort() };
  };
}

const OPTIONS = { race: false, attempts: 1 };
/** The browser's cache would make a second GET wait for the first. */
const UNCACHED = { headers: { 'cache-control': 'no-cache' }, cache: 'no-store' };
const closedOf = (server, path = '/a') => server.hits(path).map(({ closed }) => closed);
/** Resolves once the worker has had every message that the page has sent. */
const settle = (tab) => statsOf(tab).then(() => sleep(50));

async function prepare(tab, options = OPTIONS) {
  await tab.run(equip);
  await tab.register(options);
}

test('wrappers from before and after, and resource timing, see the URL that the app asked for', async ({
  server,
  tab,
}) => {
  server.on('*', 'ok');
  await tab.run(equip);
  const { asked, seen, timed } = await tab.run(async (post) => {
    window.wrap('before');
    await app.register();
    window.wrap('after');
    const asked = [];
    const next = (name) => asked[asked.push(`${location.origin}/seen/${name}`) - 1];
    for (const via of ['fetch', 'Request', 'XHR']) {
      for (const init of [{}, {}, post]) await window.start(via, next(via), init).outcome;
      const octets = { 'content-type': 'application/octet-stream' };
      for (const init of [
        { body: new URLSearchParams('a=1') },
        { body: new FormData() },
        { body: new Uint8Array(1), headers: octets },
      ])
        await window.start(via, next(via), { method: 'POST', ...init }).outcome;
    }
    await app.outcome(steady.fetch(next('steady'), { signal: AbortSignal.timeout(9000) }));
    await Promise.all([1, 2].map(() => app.outcome(fetch(next('twins')))));
    const timed = performance.getEntriesByType('resource').map(({ name }) => name);
    return { asked, seen: window.seen, timed };
  }, write('POST'));
  for (const urls of [seen.before, seen.after]) expect(urls.filter((url) => /seen/.test(url))).toEqual(asked);
  expect(asked).toEqual(expect.arrayContaining(timed.filter((url) => /seen/.test(url))));
  expect(timed).toContain(asked[0]);
});

for (const via of ['fetch', 'XHR']) {
  test(`${via}: abort, then the same request again`, async ({ server, tab }) => {
    await prepare(tab);
    for (const [path, init, age] of [
      ['/young', UNCACHED, 0],
      ['/write', write('POST'), 0],
      ['/old', UNCACHED, 1000],
    ]) {
      const answer = gate();
      server.on(path, { until: answer });
      await tab.run((...args) => void (window.first = window.start(...args)), via, path, init);
      await arrived(server, path);
      await sleep(age);
      const second = tab.run((...args) => (window.first.cancel(), window.start(...args).outcome), via, path, init);
      await expect.poll(() => closedOf(server, path)).toEqual([true, false]);
      answer.open();
      expect(await second).toEqual(ok());
    }
  });

  test(`${via}: an abort in the tick of its request ends that one, and not the same one again`, async ({
    server,
    tab,
  }) => {
    const answer = gate();
    server.on('*', { until: answer });
    await prepare(tab, { ...OPTIONS, concurrency: 6 });
    const outcomes = tab.run(
      (how) =>
        Promise.all(
          [1, 2, 3].map((n) => {
            window.start(how, `/a?${n}`, { headers: { 'x-turn': 'first' } }).cancel();
            return window.start(how, `/a?${n}`, { headers: { 'x-turn': 'second' } }).outcome;
          }),
        ),
      via,
    );
    const open = () =>
      server
        .hits('/a')
        .filter(({ closed }) => !closed)
        .map(({ headers }) => headers['x-turn']);
    await expect.poll(open).toEqual(['second', 'second', 'second']);
    await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 3, queued: 0 });
    answer.open();
    expect(await outcomes).toEqual([ok(), ok(), ok()]);
  });

  test.for([0, 1])(
    `${via}: of two identical requests from one tick, number %i is aborted`,
    async (index, { server, tab }) => {
      const answer = gate();
      server.on('/a', { until: answer });
      await prepare(tab);
      // Firefox's cache would make a second XHR wait for the first, if they were GETs.
      await tab.run((how) => {
        window.twins = [0, 1].map((n) => window.start(how, '/a', { method: 'OPTIONS', headers: { 'x-n': n } }));
      }, via);
      await arrived(server, '/a', 2);
      await tab.run((n) => window.twins[n].cancel(), index);
      const closed = () =>
        server
          .hits('/a')
          .filter((hit) => hit.closed)
          .map(({ headers }) => headers['x-n']);
      await expect.poll(closed).toEqual([`${index}`]);
      answer.open();
      expect(await tab.run((n) => window.twins[n].outcome, 1 - index)).toEqual(ok());
      expect(server.hits('/a')).toHaveLength(2);
    },
  );

  test(`${via}: an abort under a wrapper that changes the URL ends no other request`, async ({ server, tab }) => {
    const answer = gate();
    server.on('*', { until: answer });
    await tab.run(equip);
    await tab.run(() =>
      window.wrap('before', (url) => url.replace(/^\/a/, '/moved/a') + (url === '/a' ? '?key=1' : '')),
    );
    await tab.register(OPTIONS);
    await tab.run((how) => void (window.first = window.start(how, '/a')), via);
    expect((await arrived(server, '/moved/a'))[0].url).toBe('/moved/a?key=1');
    const other = tab.run(() => app.outcome(window.saved('/a')));
    await arrived(server, '/a');
    await tab.run(() => window.first.cancel());
    await settle(tab);
    answer.open();
    expect(await other).toEqual(ok());
  });
}

test('an abort that comes after the answer ends no later request', async ({ server, tab }) => {
  const answer = gate();
  server.on('/a', 'first', { until: answer });
  await prepare(tab);
  const second = tab.run(async (init) => {
    await (window.first = window.start('fetch', '/a', init)).outcome;
    return window.start('fetch', '/a', init).outcome;
  }, write('POST'));
  await arrived(server, '/a', 2);
  await tab.run(() => window.first.cancel());
  await settle(tab);
  answer.open();
  expect(await second).toEqual(ok());
});

test('an abort during the body ends that stream, and not a later one from the same URL', async ({ server, tab }) => {
  server.on('/a', { chunks: Array(500).fill('tick'), every: 50 });
  await prepare(tab);
  await tab.run(async (init) => {
    const controllers = [new AbortController(), new AbortController()];
    window.responses = [];
    for (const { signal } of controllers) window.responses.push(await fetch('/a', { ...init, signal }));
    controllers[0].abort();
  }, UNCACHED);
  await expect.poll(() => statsOf(tab), { timeout: 3000 }).toMatchObject({ inFlight: 1 });
  await settle(tab);
  await expect.poll(() => closedOf(server)).toEqual([true, false]);
});

test('an abort of a request that was left to the browser ends no other', async ({ server, tab }) => {
  const answer = gate();
  server.on('/a', { until: answer });
  await prepare(tab);
  await tab.run(() => void (window.first = window.start('fetch', '/a', { method: 'POST', body: new FormData() })));
  await arrived(server, '/a');
  const during = tab.run((init) => app.outcome(window.saved('/a', init)), write('POST'));
  await arrived(server, '/a', 2);
  const after = tab.run((init) => (window.first.cancel(), window.start('fetch', '/a', init).outcome), write('POST'));
  await settle(tab);
  answer.open();
  expect(await Promise.all([during, after])).toEqual([ok(), ok()]);
  expect(server.hits('/a')).toHaveLength(3);
});

test("an abort ends no image, no other tab's request and no call of a saved fetch", async ({
  browser,
  server,
  tab,
}) => {
  const answer = gate();
  server.on('/a', { ...IMAGE, until: answer });
  await prepare(tab);
  const second = await browser.open(`${server.origin}/`);
  await second.register(OPTIONS);
  const others = [tab.run((init) => app.outcome(window.saved('/a', init)), UNCACHED)];
  await arrived(server, '/a');
  await tab.run((init) => void (window.first = window.start('fetch', '/a', init)), UNCACHED);
  await arrived(server, '/a', 2);
  others.push(second.fetch('/a', UNCACHED));
  const image = tab.run(() => app.element('img', { src: '/a' }));
  await arrived(server, '/a', 4);
  others.push(tab.run((init) => (window.first.cancel(), app.outcome(window.saved('/a', init))), UNCACHED));
  await expect.poll(() => closedOf(server)).toEqual([false, true, false, false, false]);
  answer.open();
  expect(await Promise.all([image, ...others])).toEqual(['load', ...Array(3).fill(ok(IMAGE.body))]);
});

test('a call of a saved fetch survives the abort of a twin that never left the page', async ({
  other,
  server,
  tab,
}) => {
  for (const site of [server, other])
    site.on('/a', ({ body, headers }) => ({ body: `got ${headers.authorization ?? body}`, delay: 50 }));
  await tab.run(equip);
  await tab.run(() => {
    const inner = fetch;
    window.fetch = (input, init) => app.sleep(20).then(() => inner(input, init));
  });
  await tab.register(OPTIONS);
  const cases = [
    ['/a?1', {}],
    ['/a?2', write('POST')],
    ['/a?3', { redirect: 'manual' }],
    [`${other.origin}/a`, write('PUT')],
    [`${other.origin}/a?5`, { headers: { authorization: 'kept' } }],
  ];
  for (const pause of [false, true]) {
    const outcomes = await tab.run(
      (all, waits) =>
        Promise.all(
          all.map(async ([url, init]) => {
            window.start('fetch', url, init).cancel();
            if (waits) await app.sleep(100);
            return app.outcome(window.saved(url, init));
          }),
        ),
      cases.map(([url, init]) => [`${url}${url.includes('?') ? '' : '?'}${pause}`, init]),
      pause,
    );
    expect(outcomes).toEqual([ok('got '), ok('got {}'), ok('got '), ok('got {}'), ok('got kept')]);
  }
  const writes = [server, other].flatMap((site) => site.hits('/a')).filter(({ method }) => /^P/.test(method));
  expect(writes).toHaveLength(4);
});

test('one signal ends all its requests, and none of them is sent from the queue', async ({ server, tab }) => {
  server.on('/a', HANG);
  await prepare(tab, { ...OPTIONS, concurrency: 1 });
  await tab.run(() => {
    const { signal } = (window.controller = new AbortController());
    for (const n of [1, 2, 2, 3, 1, 4]) fetch(`/a?${n}`, { signal }).catch(() => {});
  });
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 1, queued: 5 });
  await arrived(server, '/a');
  await tab.run(() => window.controller.abort());
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 0, queued: 0, attempts: 1 });
  await expect.poll(() => closedOf(server)).toEqual([true]);
});

test('steady.fetch with no options has no tag, and still says why it failed', async ({ server, tab }) => {
  server.on('/a', HANG, { reset: true });
  await tab.run(equip);
  await tab.run(() => window.wrap('before'));
  await tab.register({ ...OPTIONS, deadline: 300 });
  expect(await tab.steadyFetch('/a')).toMatchObject({ error: 'SteadyError', code: 'deadline' });
  // This one is left to the browser, so the worker knows only of the failure before it.
  expect(await tab.steadyFetch('/a', { keepalive: true })).toMatchObject({ error: 'SteadyError', code: 'network' });
  expect(await tab.run(() => window.seen.before.filter((url) => /^\/a/.test(url)))).toEqual(['/a', '/a']);
});

test('an abort by tag, as an early page of 0.1.0 sends it, is obeyed', async ({ server, tab }) => {
  server.on('/a', HANG);
  await prepare(tab);
  await tab.run(() => void window.saved(`/a#steadyfetch1=${encodeURIComponent('{"abort":"p.1"}')}`).catch(() => {}));
  await arrived(server, '/a');
  await tab.run(() =>
    navigator.serviceWorker.controller.postMessage({ steadyfetch: 1, command: 'abort', args: ['p.1'] }),
  );
  await expect.poll(() => closedOf(server)).toEqual([true]);
});

test.for(['fetch', 'XHR'])(
  '%s is tagged for a worker that knows requests only by their tags',
  async (via, { server, tab }) => {
    // An early 0.1.0 answers `register` with two values, and reads one argument of `abort`.
    const asFirstRelease = `
    const { postMessage } = MessagePort.prototype;
    MessagePort.prototype.postMessage = function (reply) {
      if (typeof reply.value?.[0] === 'string') reply.value.length = 2;
      postMessage.call(this, reply);
    };
    addEventListener('message', ({ data }) => data.command === 'abort' && (data.args.length = 1));`;
    server.on('/steadyfetch-sw.js', script(`{${asFirstRelease}}\n${built('worker.js')}`));
    server.on('/a', HANG);
    await tab.run(equip);
    await tab.run(() => window.wrap('before'));
    await tab.register(OPTIONS);
    await tab.run((how) => void (window.first = window.start(how, '/a')), via);
    await arrived(server, '/a');
    await tab.run(() => window.first.cancel());
    await expect.poll(() => closedOf(server)).toEqual([true]);
    expect(await tab.run(() => window.seen.before.at(-1))).toMatch(/^\/a#steadyfetch1=/);
  },
);
