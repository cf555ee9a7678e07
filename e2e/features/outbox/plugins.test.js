// Where an app's own plugins meet the outbox.
import { enterGap } from '../../rig/gap.js';
import { expect, json, outboxOf, statesOf, test, write } from '../../rig/index.js';
import { coreWorker, recipeWorker, registerWorker } from '../../rig/own-worker.js';

const OPTIONS = { user: 'acme/ada', attempts: 1, routes: [{ match: '/api/orders', outbox: true }] };
const RECEIPT = { status: 202, body: expect.stringContaining('"queued":true') };

async function expectStates(tab, states) {
  await tab.run(() => steady.outbox.flush());
  await expect.poll(() => statesOf(tab)).toEqual(states);
}

test("the page's own write is stored, and request changes each send of it once", async ({ server, tab }) => {
  const plugins = ({ outbox }) => [
    outbox(),
    {
      name: 'wrapping',
      async request(request, next) {
        request.headers.append('x-added', 'once');
        return next(new Request(request, { body: `[${await request.clone().text()}]` }));
      },
    },
  ];
  server.on('/api/orders', 503);
  await registerWorker(server, tab, coreWorker(plugins), OPTIONS);
  expect(await tab.fetch('/api/orders', write('POST', '1'))).toEqual(RECEIPT);
  const [{ id }] = await outboxOf(tab);
  const stored = await tab.run(async (entry) => {
    const request = await steady.outbox.request(entry);
    return [await request.text(), request.headers.get('x-added'), request.headers.get('idempotency-key')];
  }, id);
  expect(stored).toEqual(['1', null, expect.any(String)]);

  server.on('/api/orders', 201);
  await expectStates(tab, ['delivered']);
  const sent = server
    .hits('/api/orders')
    .map(({ body, headers }) => [body, headers['x-added'], headers['idempotency-key']]);
  expect(sent).toEqual(Array(Math.max(2, sent.length)).fill(['[1]', 'once', stored[2]]));
});

test('a write whose hook throws gets its 202, and is sent in order once the hook works', async ({ server, tab }) => {
  const plugins = ({ outbox }) => {
    const hook = (name) => async (request, next) => {
      if ((await (await fetch('/broken')).text()) === name) throw new Error('no key yet');
      return next(request);
    };
    return [outbox(), { name: 'fragile', request: hook('request'), attempt: hook('attempt') }];
  };
  server.on('/api/orders', 201);
  await registerWorker(server, tab, coreWorker(plugins), OPTIONS);
  const delivered = [];
  for (const hook of ['request', 'attempt']) {
    server.on('/broken', hook);
    for (const body of [`${hook} 1`, `${hook} 2`])
      expect(await tab.fetch('/api/orders', write('POST', body))).toEqual(RECEIPT);
    await expectStates(tab, [...delivered, 'pending', 'pending']);
    expect(server.hits('/api/orders')).toHaveLength(delivered.length);
    server.on('/broken', 'none');
    delivered.push('delivered', 'delivered');
    await expectStates(tab, delivered);
  }
  expect(server.hits('/api/orders').map(({ body }) => body)).toEqual([
    'request 1',
    'request 2',
    'attempt 1',
    'attempt 2',
  ]);
});

test('an answer that request calls retryable delivers no write', async ({ server, tab }) => {
  const plugins = ({ outbox }) => [
    outbox(),
    {
      name: 'choosy',
      async request(request, next, { retryable }) {
        const response = await next(request);
        return (await response.clone().text()) === 'busy' ? retryable(response) : response;
      },
    },
  ];
  server.on('/api/orders', 'busy');
  await registerWorker(server, tab, coreWorker(plugins), OPTIONS);
  expect(await tab.fetch('/api/orders', write('POST'))).toEqual(RECEIPT);
  await expectStates(tab, ['pending']);
  server.on('/api/orders', 'saved');
  await expectStates(tab, ['delivered']);
});

test("the manual's busy answer delivers no write", async ({ server, tab }) => {
  server.on('/api/orders', json({ error: 'busy' }));
  await registerWorker(server, tab, recipeWorker('Retry a "busy" that comes as a 200'), OPTIONS);
  expect(await tab.fetch('/api/orders', write('POST'))).toEqual(RECEIPT);
  await expectStates(tab, ['pending']);
  expect(server.hits('/api/orders').length).toBeGreaterThan(1);
  server.on('/api/orders', json({ id: 7 }));
  await expectStates(tab, ['delivered']);
  expect(await outboxOf(tab)).toMatchObject([{ response: { body: '{"id":7}' } }]);
});

test("a write made in a gap gets the manual's tenant header of its own user", async ({ server, tab }) => {
  server.on('/api/orders', 201);
  await registerWorker(server, tab, recipeWorker('Send a tenant header'), OPTIONS);
  await enterGap(server, tab);
  expect(await tab.fetch('/api/orders', write('POST', 'for acme'))).toEqual(RECEIPT);
  await tab.run(() => steady.setUser('globex/ada'));
  expect(await tab.fetch('/api/orders', write('POST', 'for globex'))).toEqual(RECEIPT);
  await server.up();
  await expectStates(tab, ['delivered']);
  await tab.run(() => steady.setUser('acme/ada'));
  await expectStates(tab, ['delivered']);
  expect(server.hits('/api/orders').map(({ body, headers }) => [body, headers['x-tenant']])).toEqual([
    ['for globex', 'globex'],
    ['for acme', 'acme'],
  ]);
});
