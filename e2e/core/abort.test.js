import { bareTest as test } from '../rig/bare.js';
import { arrived, expect, gate, HANG, ok, sleep, statsOf, write } from '../rig/index.js';

/** Each starts a request in the page and leaves `cancel` and `ended` (the name of its error or event) behind. */
const STARTERS = {
  fetch: (url) => {
    const controller = new AbortController();
    window.cancel = () => controller.abort();
    window.ended = fetch(url, { signal: controller.signal }).catch(({ name }) => name);
  },
  'a Request with a body': (url) => {
    const controller = new AbortController();
    window.cancel = () => controller.abort();
    const request = new Request(url, { method: 'PUT', body: 'text', signal: controller.signal });
    window.ended = fetch(request).catch(({ name }) => name);
  },
  XHR: (url) => {
    const xhr = new XMLHttpRequest();
    xhr.open('GET', url);
    window.cancel = () => xhr.abort();
    window.ended = new Promise((done) => (xhr.onabort = () => done('AbortError')));
    xhr.send();
  },
};

async function cancel(tab) {
  const [time, outcome] = await tab.run(async () => [(window.cancel(), Date.now()), await window.ended]);
  expect(outcome).toBe('AbortError');
  return time;
}

const expectIdle = (tab) => expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 0, queued: 0 });

for (const [kind, start] of Object.entries(STARTERS)) {
  test(`an abort of ${kind} in flight closes the connection and frees the slot`, async ({ server, tab }) => {
    server.on('/a', HANG);
    await tab.register({ race: false });
    await tab.run(start, '/a');
    const [hit] = await arrived(server, '/a');
    const abortedAt = await cancel(tab);
    await expect.poll(() => hit.closed).toBe(true);
    expect(hit.closedAt - abortedAt).toBeLessThan(250);
    expect(hit.url).toBe('/a');
    await expectIdle(tab);
    expect(await statsOf(tab)).toMatchObject({ attempts: 1, failed: 0 });
  });

  test(`an abort of ${kind} in the queue or in backoff sends nothing more`, async ({ server, tab }) => {
    const answer = gate();
    server.on('/first', { until: answer });
    server.on('/busy', { status: 503, headers: { 'retry-after': '9' } });
    await tab.register({ concurrency: 1, race: false });
    await tab.run(() => {
      window.codes = [];
      steady.on('failed', ({ code }) => window.codes.push(code));
    });
    const first = tab.fetch('/first');
    await arrived(server, '/first');
    await tab.run(start, '/queued');
    await expect.poll(() => statsOf(tab)).toMatchObject({ queued: 1 });
    await cancel(tab);
    await expect.poll(() => statsOf(tab)).toMatchObject({ queued: 0 });
    answer.open();
    expect(await first).toEqual(ok());

    await tab.run(start, '/busy');
    await arrived(server, '/busy');
    await expectIdle(tab);
    await cancel(tab);
    await expect.poll(() => tab.run(() => window.codes), { timeout: 5000 }).toEqual(['aborted', 'aborted']);
    expect(server.hits(/queued|busy/)).toHaveLength(1);
  });

  test(`an abort of ${kind} touches no other request to the same URL`, async ({ server, tab }) => {
    const answer = gate();
    server.on('/a', { until: answer });
    await tab.register({ race: false });
    // The browser's cache would make the second request wait for the first.
    const other = tab.run(() => app.outcome(fetch('/a', { cache: 'no-store', signal: new AbortController().signal })));
    await arrived(server, '/a');
    await tab.run(start, '/a');
    await arrived(server, '/a', 2);
    await cancel(tab);
    await expect.poll(() => server.hits('/a').map(({ closed }) => closed)).toEqual([false, true]);
    answer.open();
    expect(await other).toEqual(ok());
  });
}

test('an abort closes a late attempt and its copy', async ({ server, tab }) => {
  server.on('/a', HANG);
  await tab.register({ race: 100, attempts: 2 });
  await tab.run(STARTERS.fetch, '/a');
  await arrived(server, '/a', 2);
  await cancel(tab);
  await expect.poll(() => server.hits('/a').map(({ closed }) => closed)).toEqual([true, true]);
});

test('an abort after the headers closes the stream and frees its slot', async ({ server, tab }) => {
  server.on('/a', { chunks: Array(500).fill('tick'), every: 50 });
  await tab.register();
  const outcome = await tab.run(async () => {
    const controller = new AbortController();
    const reading = (await fetch('/a', { signal: controller.signal })).text();
    controller.abort();
    return reading.catch(({ name }) => name);
  });
  expect(outcome).toBe('AbortError');
  await expect.poll(() => server.hits('/a')[0].closed).toBe(true);
  await expect.poll(() => statsOf(tab), { timeout: 3000 }).toMatchObject({ inFlight: 0 });
});

test('an abort in the same tick, an XHR timeout and a reopened XHR are relayed', async ({ server, tab }) => {
  server.on('*', HANG);
  await tab.register({ race: false });
  await tab.run(async () => {
    const controller = new AbortController();
    fetch('/at-once', { signal: controller.signal }).catch(() => {});
    controller.abort();
    const reopened = new XMLHttpRequest();
    reopened.open('GET', '/reopened');
    reopened.send();
    await app.xhr('/timeout', { prepare: (xhr) => (xhr.timeout = 700) });
    reopened.open('GET', '/other');
  });
  await expectIdle(tab);
  await expect.poll(() => server.hits(/once|reopened|timeout/).filter(({ closed }) => !closed)).toEqual([]);
  expect(server.hits(/reopened|timeout/)).toHaveLength(2);
});

test("steady.fetch rejects with the signal's own reason", async ({ server, tab }) => {
  server.on('/a', HANG);
  await tab.register();
  const reason = await tab.run(() => {
    const controller = new AbortController();
    setTimeout(() => controller.abort('my reason'), 100);
    return steady.fetch('/a', { signal: controller.signal }).catch((thrown) => thrown);
  });
  expect(reason).toBe('my reason');
});

test('neither the server nor the app sees the relay', async ({ other, server, tab }) => {
  server.on('/moved', { status: 302, headers: { location: '/a' } });
  server.on('/a', 'ok');
  other.on('/a', 'ok');
  await tab.register();
  const seen = await tab.run(async (abroad) => {
    const { signal } = new AbortController();
    const messages = [];
    navigator.serviceWorker.onmessage = ({ data }) => messages.push(data);
    const urls = [];
    for (const url of ['/a?x=1#part', '/moved', abroad]) urls.push((await fetch(url, { signal })).url);
    const states = [];
    let xhr;
    const watch = (request) => ((xhr = request).onreadystatechange = () => states.push(request.readyState));
    await app.xhr('/a', { method: 'POST', body: new URLSearchParams('a=1'), prepare: watch });
    return {
      urls: [...urls, xhr.responseURL].map((url) => url.replace('#part', '')),
      states: [...new Set(states)],
      messages,
    };
  }, `${other.origin}/a`);
  expect(seen).toEqual({
    urls: [`${server.origin}/a?x=1`, `${server.origin}/a`, `${other.origin}/a`, `${server.origin}/a`],
    states: [2, 3, 4],
    messages: [],
  });
  expect(other.hits('/a')).toHaveLength(1);
  expect(JSON.stringify([server.hits('/a'), other.hits('/a')])).not.toContain('steadyfetch');
});

test('it coexists with code that wraps fetch before and after', async ({ server, tab }) => {
  server.on('/a', HANG);
  await tab.run(async () => {
    const wrap = (name) => {
      const inner = window.fetch;
      window.fetch = (input, init) => {
        const request = new Request(input, init);
        if (request.url.includes('/a')) request.headers.set(name, 'yes');
        return inner(request);
      };
    };
    wrap('x-before');
    await app.register({ race: false });
    wrap('x-after');
  });
  await tab.run(STARTERS.fetch, '/a');
  const [hit] = await arrived(server, '/a');
  expect(hit.headers).toMatchObject({ 'x-before': 'yes', 'x-after': 'yes' });
  await cancel(tab);
  await expect.poll(() => hit.closed).toBe(true);
});

test("a URL's own fragment cannot set options", async ({ server, tab }) => {
  server.on('/a', 503);
  await tab.register();
  const fragment = `#steadyfetch1=${encodeURIComponent('{"options":{"idempotent":true}}')}`;
  await tab.fetch(`/a${fragment}`, write('POST'));
  await tab.run((url) => app.xhr(url, { method: 'POST' }), `/a${fragment}`);
  expect(server.hits('/a')).toHaveLength(2);
});

test("closing a tab drops its reads, and no write and no other tab's", async ({ browser, server, tab }) => {
  const answer = gate();
  server.on('/first', { until: answer });
  server.on('*', 'ok');
  const options = { concurrency: 1, race: false };
  await tab.register(options);
  const closing = await browser.open(`${server.origin}/`);
  await closing.register(options);
  const first = tab.fetch('/first');
  await arrived(server, '/first');
  await closing.run((init) => {
    for (const args of [['/dropped?1'], ['/dropped?2'], ['/written', init]]) fetch(...args).catch(() => {});
  }, write('POST'));
  const kept = tab.fetch('/kept');
  await expect.poll(() => statsOf(tab)).toMatchObject({ queued: 4 });
  await closing.close();
  await expect.poll(() => statsOf(tab)).toMatchObject({ queued: 2 });
  answer.open();
  expect(await Promise.all([first, kept])).toEqual([ok(), ok()]);
  await arrived(server, '/written');
  await sleep(100);
  expect(server.hits('/dropped')).toEqual([]);
});

test('the relay changes no URL, and repeats no header of an earlier wrapper', async ({ server, tab }) => {
  server.on('*', 'ok');
  await tab.run(async () => {
    const { open } = XMLHttpRequest.prototype;
    XMLHttpRequest.prototype.open = function (...args) {
      open.apply(this, args);
      this.setRequestHeader('x-token', 'once');
    };
    await app.register();
    await app.xhr('/sent/space ', { method: 'POST', body: new FormData() });
    const frame = document.documentElement.appendChild(document.createElement('iframe'));
    await fetch(new frame.contentWindow.Request(`${location.origin}/sent/realm`), {
      signal: new AbortController().signal,
    });
  });
  expect(server.hits(/sent|object/).map(({ url, headers }) => [url, headers['x-token']])).toEqual([
    ['/sent/space', 'once'],
    ['/sent/realm', undefined],
  ]);
});

test('a keepalive Request is sent in the tick that made it', async ({ server, tab }) => {
  server.on('/save', 'ok');
  const sentAtOnce = await tab.run(async () => {
    const inner = fetch;
    let sent;
    window.fetch = (input, init) => inner((sent = input), init);
    await app.register();
    const request = new Request('/save', { method: 'POST', body: '1', keepalive: true });
    void fetch(request);
    return sent === request;
  });
  expect(sentAtOnce).toBe(true);
  await arrived(server, '/save');
});
