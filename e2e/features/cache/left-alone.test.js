// What the worker leaves to the browser, even under a rule that caches everything.
import { arrived, deploy, expect, ok, page, statsOf, takenOver, test } from '../../rig/index.js';

const CATCH_ALL = { routes: [{ match: /./, cache: 'cache-first' }] };

async function expectUntouched(tab) {
  expect(await statsOf(tab)).toMatchObject({ requests: 0 });
  expect(await tab.run(() => steady.cache.stats())).toMatchObject({ entries: 0 });
}

/** After a navigation the worker has served the page module, and nothing else. */
async function expectOnlyTheModule(tab) {
  await tab.register(CATCH_ALL);
  await tab.run(() => steady.cache.clear('/steadyfetch.js'));
  expect((await statsOf(tab)).requests).toBeLessThanOrEqual(1);
  expect(await tab.run(() => steady.cache.stats())).toMatchObject({ entries: 0 });
}

/** A tenth of a second of silence. */
function wave() {
  const bytes = Buffer.alloc(44 + 800, 128);
  bytes.write('RIFF____WAVEfmt ');
  bytes.write('data', 36);
  const fields = { 4: bytes.length - 8, 16: 16, 20: 0x10001, 24: 8000, 28: 8000, 32: 0x80001, 40: 800 };
  for (const [offset, value] of Object.entries(fields)) bytes.writeUInt32LE(value, Number(offset));
  return bytes;
}

test.for(['form', 'text with onprogress', 'text with a listener'])(
  'upload progress fires for %s',
  async (kind, { server, tab }) => {
    server.on('/upload', 'ok');
    await tab.register(CATCH_ALL);
    const got = await tab.run(async (how) => {
      const form = new FormData();
      form.append('file', new Blob([new Uint8Array(5e6)]), 'a.bin');
      let loaded = 0;
      const note = (event) => (loaded = event.loaded);
      const prepare = (xhr) => {
        xhr.setRequestHeader('x-kept', 'yes');
        if (how.endsWith('listener')) xhr.upload.addEventListener('progress', note);
        else xhr.upload.onprogress = note;
      };
      return [
        await app.xhr('/upload', { method: 'POST', body: how === 'form' ? form : 'x'.repeat(5e6), prepare }),
        loaded,
      ];
    }, kind);
    const [{ bytes, headers }] = server.hits('/upload');
    expect(got).toEqual([ok(), bytes.length]);
    expect(headers['x-kept']).toBe('yes');
    await expectUntouched(tab);
  },
);

test('uploads, Range, keepalive and beacons are sent once, unless bypass: false takes the upload', async ({
  server,
  tab,
}) => {
  server.on('*', 503);
  server.on('/taken', 503, 'ok');
  await tab.register(CATCH_ALL);
  await tab.run(async () => {
    await fetch('/left/form', { method: 'PUT', body: new FormData() });
    await fetch('/left/bytes', { method: 'PUT', body: new Uint8Array(9) });
    await fetch('/left/range', { headers: { range: 'bytes=0-1' } });
    await fetch('/left/keepalive', { method: 'PUT', body: 'text', keepalive: true });
    navigator.sendBeacon('/left/beacon', 'text');
  });
  await arrived(server, '/left/beacon');
  expect(server.hits(/left/)).toHaveLength(5);
  await expectUntouched(tab);

  const put = () =>
    app.outcome(steady.fetch('/taken', { method: 'PUT', body: new Uint8Array([0, 255]) }, { bypass: false }));
  expect(await tab.run(put)).toEqual(ok());
  expect(server.hits('/taken').map(({ bytes }) => [...bytes])).toEqual([
    [0, 255],
    [0, 255],
  ]);
});

test('an EventSource has one connection, holds no slot and is not stored', async ({ server, tab }) => {
  server.on('/events', {
    type: 'text/event-stream',
    chunks: Array.from({ length: 99 }, (_, n) => `data: ${n}\n\n`),
    every: 100,
  });
  await tab.register({ ...CATCH_ALL, race: 10, timeout: 50 });
  const events = await tab.run(async () => {
    const all = [];
    new EventSource('/events').onmessage = ({ data }) => all.push(data);
    while (all.length < 4) await app.sleep(20);
    return all.slice(0, 4);
  });
  expect(events).toEqual(['0', '1', '2', '3']);
  expect(server.hits('/events')).toHaveLength(1);
  await expectUntouched(tab);
});

test('media loads as it does without the worker', async ({ server, tab }) => {
  server.on('/a.wav', { type: 'audio/wav', body: wave() });
  const durationOf = (url) =>
    new Promise((done) => {
      const video = Object.assign(document.createElement('video'), { preload: 'auto', src: url });
      video.onloadedmetadata = video.onerror = () => done(video.duration);
      document.body.append(video);
    });
  await tab.register(CATCH_ALL);
  expect(await tab.run(durationOf, '/a.wav')).toBeCloseTo(0.1, 1);
  await expectUntouched(tab);
});

test('150 opaque stylesheets all apply, and none is stored or retried', async ({ other, tab }) => {
  other.on('/a.css', ({ query }) => ({ type: 'text/css', body: `html { --v${query.get('n')}: 1 }` }));
  await tab.register({ routes: [{ match: /./, cache: 'cache-first', bypass: false }] });
  const applied = await tab.run(async (origin) => {
    const numbers = [...Array(150).keys()];
    await Promise.all(numbers.map((n) => app.element('link', { rel: 'stylesheet', href: `${origin}/a.css?n=${n}` })));
    return numbers.filter((n) => getComputedStyle(document.documentElement).getPropertyValue(`--v${n}`)).length;
  }, other.origin);
  expect([applied, other.hits('/a.css').length]).toEqual([150, 150]);
  await expectUntouched(tab);
});

test('a sign-in round trip carries the same cookies as without the worker', async ({ other, server, tab }) => {
  const cookies = ['lax=1; SameSite=Lax', 'strict=1; SameSite=Strict'];
  server.on('/out', { status: 302, headers: { location: `${other.origin}/login`, 'set-cookie': cookies } });
  other.on('/login', page());
  other.on('/done', { status: 302, headers: { location: `${server.origin}/callback?code=1` } });
  server.on('/callback', page());
  async function signIn() {
    await tab.goto('/out');
    expect(await tab.run(() => location.href)).toBe(`${other.origin}/login`);
    await tab.goto('/done');
    const { cookie, 'sec-fetch-site': site } = server.hits('/callback').at(-1).headers;
    return { cookie, site };
  }
  const natively = await signIn();
  expect(natively.cookie).toContain('lax=1');
  await tab.register(CATCH_ALL);
  expect(await signIn()).toEqual(natively);
  await expectOnlyTheModule(tab);
});

test('a navigation that meets a Basic challenge is answered by the browser', async ({ server, tab }) => {
  server.on('/private', ({ headers }) =>
    headers.authorization ? page() : { status: 401, headers: { 'www-authenticate': 'Basic realm="shop"' } },
  );
  // The test cannot type into the browser's dialog, so the browser learns the credentials beforehand.
  server.on('/sign-in', ({ headers }) =>
    headers.authorization ? 'ok' : { status: 401, headers: { 'www-authenticate': 'Basic realm="shop"' } },
  );
  await tab.run(
    () =>
      new Promise((done) => {
        const xhr = Object.assign(new XMLHttpRequest(), { onloadend: () => done() });
        xhr.open('GET', '/sign-in', true, 'ada', 'secret');
        xhr.send();
      }),
  );
  await tab.register(CATCH_ALL);
  await tab.goto('/private');
  expect(server.hits('/private').at(-1).headers.authorization).toBe(`Basic ${btoa('ada:secret')}`);
  await expectOnlyTheModule(tab);
});

/** If an event reaches a worker as it is being replaced, Chromium waits until it has been idle for 30 s. */
const SWAP = { timeout: 100_000 };

test(
  'an open event stream does not block an update, nor is it cut',
  { ...SWAP, tags: 'slow' },
  async ({ bareBrowser, server }) => {
    server.on('/events', { type: 'text/event-stream', chunks: Array(1200).fill('data: x\n\n'), every: 100 });
    const tab = await bareBrowser.open(`${server.origin}/`);
    await tab.register({ cache: 'cache-first' });
    await tab.run(() => new Promise((done) => ((window.source = new EventSource('/events')).onopen = () => done())));
    await deploy(server, tab);
    await takenOver(tab);
    await tab.run(() => new Promise((done) => (window.source.onmessage = () => done())));
    expect(server.hits('/events').map(({ closed }) => closed)).toEqual([false]);
  },
);
