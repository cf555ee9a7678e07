// What an app hands to fetch, XHR and register means what it would with no steadyfetch.
import { begin, holdWorker } from '../rig/first-visit.js';
import { arrived, expect, ok, test } from '../rig/index.js';

test('a header that is not ASCII arrives as with no worker', async ({ server, tab }) => {
  server.on('*', 'ok');
  await tab.run(() => void (window.saved = fetch.bind(window)));
  const sendAll = async (path) => {
    for (const value of ['José', 'JosÃ©', 'â\x82¬']) {
      const headers = { 'x-name': value };
      await fetch(path, { headers, cache: 'no-store' });
      await fetch(new Request(path, { method: 'PUT', body: '1', headers }));
      await window.saved(path, { method: 'POST', headers });
      await app.xhr(path, { method: 'POST', prepare: (xhr) => xhr.setRequestHeader('x-name', value) });
    }
  };
  const namesAt = (path) => server.hits(path).map(({ headers }) => headers['x-name']);
  await tab.run(sendAll, '/native');
  await tab.register();
  await tab.run(sendAll, '/protected');
  expect(namesAt('/protected')).toEqual(namesAt('/native'));
});

test('options may be proxies, as those of a reactive store are', async ({ server, tab }) => {
  server.on('*', 418);
  const outcome = await tab.run(async () => {
    const reactive = (value) =>
      typeof value === 'object' && !(value instanceof RegExp)
        ? new Proxy(value, { get: (target, key) => reactive(target[key]) })
        : value;
    const retry = { statuses: [418], maxBackoff: 1 };
    const registered = await app.register(reactive({ retry, routes: [{ match: /route/, attempts: 2 }] }));
    await fetch('/route');
    await steady.configure(reactive({ routes: [{ match: '/configured', methods: ['GET'], attempts: 3 }] }));
    await fetch('/configured');
    await steady.fetch('/own', {}, reactive({ retry: { statuses: [500] } }));
    return registered;
  });
  expect(outcome).toEqual({ active: true });
  expect(['/route', '/configured', '/own'].map((path) => server.hits(path).length)).toEqual([2, 3, 1]);
});

test('an object becomes text once', async ({ server, tab }) => {
  server.on('/a', 'ok');
  await tab.register();
  const converted = await tab.run(async () => {
    const seen = [];
    const text = (value) => ({ toString: () => (seen.push(value), value) });
    // The second of two at once is opened anew, with a tag.
    const send = () =>
      new Promise((done) => {
        const xhr = new XMLHttpRequest();
        xhr.open(text('POST'), text('/a'));
        xhr.setRequestHeader(text('x-name'), text('value'));
        xhr.upload.onprogress = () => {};
        xhr.onloadend = done;
        xhr.send(text('body'));
      });
    await Promise.all([send(), send(), fetch(text('/a'))]);
    return seen;
  });
  const ofXhr = ['POST', '/a', 'x-name', 'value', 'body'];
  expect(converted).toEqual([...ofXhr, ...ofXhr, '/a']);
  expect(
    server
      .hits('/a')
      .map(({ body }) => body)
      .sort(),
  ).toEqual(['', 'body', 'body']);
});

test('on a first visit, a rate limit is obeyed under each of its names', async ({ server, tab }) => {
  const NAMES = ['x-rate-limit-reset', 'x-ratelimit-reset', 'ratelimit-reset', 'retry-after'];
  for (const name of NAMES) server.on(`/api/${name}`, { status: 429, headers: { [name]: '0.4' } }, 'ok');
  const release = holdWorker(server);
  await begin(tab);
  await tab.run(() => ((window.delays = []), void steady.on('retry', ({ delay }) => window.delays.push(delay))));
  const outcomes = NAMES.map((name) => tab.fetch(`/api/${name}`));
  await arrived(server, /^\/api/, NAMES.length);
  release();
  expect(await Promise.all(outcomes)).toEqual(NAMES.map(() => ok()));
  await expect.poll(() => tab.run(() => window.delays)).toEqual(NAMES.map(() => 400));
});
