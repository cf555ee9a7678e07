// @module-tag slow
import { createRequire } from 'node:module';
import { createHandler } from 'graphql-sse/lib/use/http';
import { bundle, expect, gate, testOf } from './rig.js';

// Vitest would import another build of graphql than the one that the server loads.
const { buildSchema } = createRequire(import.meta.url)('graphql');

const test = testOf(await bundle(`export { createClient } from 'graphql-sse'`), {
  volatile: /\w{8}(-\w{4}){3}-\w{12}/g,
});

async function start({ backend, tab }, singleConnection) {
  const firstWasSeen = gate();
  const schema = buildSchema('type Query { name: String } type Subscription { count: Int }');
  schema.getQueryType().getFields().name.resolve = () => 'Ada';
  schema.getSubscriptionType().getFields().count.subscribe = async function* () {
    yield { count: 1 };
    await firstWasSeen;
    yield { count: 2 };
  };
  backend.on('request', createHandler({ schema }));
  await tab.run(async (singleConnection) => {
    const { createClient } = await import('/client.js');
    const client = createClient({ url: '/graphql', singleConnection, lazy: false, retryAttempts: 0 });
    window.seen = [];
    window.follow = async (query) => {
      for await (const { data } of client.iterate({ query })) window.seen.push(data);
    };
  }, singleConnection);
  return { firstWasSeen, seen: () => tab.run(() => window.seen) };
}

test.for([
  ['a stream for each operation', false],
  ['a single connection', true],
])('graphql-sse with %s gets each event as it is sent', async ([, singleConnection], { unharmed }) => {
  const seen = await unharmed(async (site) => {
    const { firstWasSeen, seen } = await start(site, singleConnection);
    await site.tab.run(() => window.follow('{ name }'));
    const ended = site.tab.run(() => window.follow('subscription { count }'));
    await expect.poll(seen).toHaveLength(2);
    firstWasSeen.open();
    await ended;
    return seen();
  });
  expect(seen).toEqual([{ name: 'Ada' }, { count: 1 }, { count: 2 }]);
});

test("graphql-sse's query on a single connection survives a 503", async ({ compare }) => {
  const seen = await compare(async (site) => {
    await start(site, true);
    site.refuseNext(({ method }) => method === 'POST');
    return site.tab.run(() =>
      window.follow('{ name }').then(
        () => window.seen,
        () => 'failed',
      ),
    );
  });
  expect(seen).toEqual({ without: 'failed', with: [{ name: 'Ada' }] });
});
