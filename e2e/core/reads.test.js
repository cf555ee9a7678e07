import { expect, ok, statsOf, test, write } from '../rig/index.js';

const READS = {
  'a GET with an id and a cache buster': [`/read?id=0b8f6a52-3c1d-4e0a-9f57-aa10c3d2e901&_=${Date.now()}`],
  'a QUERY in SQL': ['/read', write('QUERY', 'SELECT 1', { 'content-type': 'application/sql' })],
  'a GraphQL query with a description': [
    '/graphql',
    write('POST', JSON.stringify({ query: '"""All.""" query { a }' })),
  ],
};

test.for(Object.keys(READS))('%s is retried after a 502', async (name, { server, tab }) => {
  const [url, init] = READS[name];
  server.on('*', 502, 'ok');
  await tab.register();
  expect(await tab.fetch(url, init)).toEqual(ok());
  expect(server.hits(/read|graphql/).map(({ body }) => body)).toEqual(Array(2).fill(init?.body ?? ''));
});

test('a large QUERY whose upload is watched is still left to the browser', async ({ server, tab }) => {
  server.on('/read', 'ok');
  await tab.register();
  const outcome = await tab.run(() => {
    const body = new Blob(['x'.repeat(100_000)], { type: 'application/sql' });
    return app.xhr('/read', { method: 'QUERY', body, prepare: ({ upload }) => (upload.onprogress = () => {}) });
  });
  expect(outcome).toEqual(ok());
  expect(await statsOf(tab)).toMatchObject({ requests: 0 });
});
