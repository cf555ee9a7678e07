import { gzipSync } from 'node:zlib';
import { expect, gate, json, NETWORK_ERROR, script, test, write } from '../rig/index.js';
import { download, file, FILE } from './rig/bodies.js';

const PADDING = ' '.repeat(4000);

for (const fault of ['cut', 'silent']) {
  test(`a script, stylesheet or JSON body that is ${fault} halfway is recovered unnoticed`, async ({ server, tab }) => {
    const twice = (path, step) => server.on(path, { ...step, [fault]: true }, step);
    twice('/a.js', script(`${PADDING}export default 'whole'`));
    twice('/a.css', { type: 'text/css', body: `${PADDING}html { order: 7 }` });
    twice('/a.json', json([PADDING]));
    await tab.register({ race: 400 });
    const got = await tab.run(async () => [
      (await import('/a.js')).default,
      await app.element('link', { rel: 'stylesheet', href: '/a.css' }),
      getComputedStyle(document.documentElement).order,
      await (await fetch('/a.json')).json(),
    ]);
    expect(got).toEqual(['whole', 'load', '7', [PADDING]]);
    await expect.poll(() => server.hits(/^\/a\./).filter(({ closed }) => closed)).toHaveLength(3);
  });
}

test('a cut script of 3 MB is recovered too', async ({ server, tab }) => {
  const step = script(`${' '.repeat(3e6)}export default 'whole'`);
  server.on('/a.js', { ...step, cut: true }, step);
  await tab.register();
  expect(await tab.run(async () => (await import('/a.js')).default)).toBe('whole');
});

test('a body that is cut every time is a network error', async ({ server, tab }) => {
  server.on('/a', json([PADDING], { cut: true }));
  await tab.register({ attempts: 2 });
  expect(await tab.fetch('/a')).toEqual(NETWORK_ERROR);
});

test('a large download that is cut fails aloud', async ({ server, tab }) => {
  server.on('/file', file(FILE, { etag: '"1"' }, { cut: true }), file(FILE));
  await tab.register();
  expect(await download(tab, '/file')).toBe('failed');
  expect(server.hits('/file')).toHaveLength(1);
});

test.for(['text/plain', 'application/x-ndjson', 'application/stream+json', 'text/event-stream'])(
  'the first chunk of %s is not held back',
  async (type, { server, tab }) => {
    const rest = gate();
    server.on('/stream', {
      async raw(response) {
        response.writeHead(200, { 'content-type': type, 'x-content-type-options': 'nosniff' }).write('first\n');
        await rest;
        response.end('rest\n');
      },
    });
    await tab.register({ race: 100 });
    const next = () => tab.run(async () => new TextDecoder().decode((await window.reader.read()).value));
    await tab.run(async () => void (window.reader = (await fetch('/stream', { method: 'POST' })).body.getReader()));
    expect(await next()).toBe('first\n');
    await tab.run(async () => void (window.reader = (await fetch('/stream')).body.getReader()));
    expect(await next()).toBe('first\n');
    rest.open();
    expect(await next()).toBe('rest\n');
  },
);

test.for([
  ['JSON whose first line is whole', { 'content-type': 'application/json' }],
  ['JSON declared over 1 MB', { 'content-type': 'application/json', 'content-length': 2e6 }],
  ['a small PDF', { 'content-type': 'application/pdf', 'content-length': 50_000 }],
])('%s reaches the page while the rest is silent, and is not raced', async ([, headers], { server, tab }) => {
  const first = `["${PADDING}"]\n`;
  const rest = gate();
  const body = first.padEnd(headers['content-length'] ?? 5000);
  server.on('/a', {
    async raw(response) {
      response.writeHead(200, { ...headers, 'x-content-type-options': 'nosniff' }).write(first);
      await rest;
      response.end(body.slice(first.length));
    },
  });
  await tab.register({ race: 1000 });
  await tab.run(async () => {
    window.response = await fetch('/a');
    await app.sleep(1100);
  });
  rest.open();
  expect(await tab.run(async () => (await window.response.text()).length)).toBe(body.length);
  expect(server.hits('/a')).toHaveLength(1);
});

test('a GraphQL query and a QUERY survive a 503, and a mutation is sent once', async ({ server, tab }) => {
  await tab.register();
  const statuses = [];
  for (const [method, query] of [
    ['POST', '{ a }'],
    ['QUERY', '{ a }'],
    ['POST', 'mutation { a }'],
  ]) {
    server.on('/graphql', 503, 200);
    statuses.push((await tab.fetch('/graphql', write(method, JSON.stringify({ query })))).status);
  }
  expect(statuses).toEqual([200, 200, 503]);
});

test('JSON that keeps trickling is handed over while it does', async ({ server, tab }) => {
  server.on('/a', { type: 'application/json', chunks: Array(200).fill(' '), every: 100 });
  await tab.register();
  await tab.run(async () => (await fetch('/a')).body.cancel());
  await expect.poll(() => server.hits('/a').map(({ closed }) => closed)).toEqual([true]);
});

test('maxResponseSize counts decoded bytes, and closes the connection', async ({ server, tab }) => {
  server.on('/fits', 'x'.repeat(10_000));
  server.on('/declared', { body: FILE, silent: true });
  server.on('/inflates', { body: gzipSync(Buffer.alloc(5e6)), headers: { 'content-encoding': 'gzip' } });
  server.on('/endless', { chunks: Array(1000).fill(PADDING), every: 20 });
  await tab.register({ maxResponseSize: 10_000 });
  expect((await tab.fetch('/fits')).body).toHaveLength(10_000);
  for (const path of ['/declared', '/inflates'])
    expect(await tab.steadyFetch(path), path).toMatchObject({ code: 'too-large' });
  expect(await tab.fetch('/endless')).toHaveProperty('error');
  await expect.poll(() => server.hits(/declared|endless/).map(({ closed }) => closed)).toEqual([true, true]);
  expect(server.hits('/inflates')).toHaveLength(1);
});
