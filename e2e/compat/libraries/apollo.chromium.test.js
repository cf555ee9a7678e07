// @module-tag slow
import { createRequire } from 'node:module';
import { createHandler } from 'graphql-http/lib/use/http';
import { bundle, expect, testOf } from './rig.js';

// Vitest would import another build of graphql than the one that the server loads.
const { buildSchema } = createRequire(import.meta.url)('graphql');

const test = testOf(await bundle(`export { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client'`));

const schema = buildSchema(`
  type Query { greeting(name: String!): String }
  type Mutation { like: Int }
`);

async function start({ backend, tab }, uri) {
  let likes = 0;
  const rootValue = { greeting: ({ name }) => `Hello, ${name}`, like: () => ++likes };
  backend.on('request', createHandler({ schema, rootValue }));
  await tab.run(async (uri) => {
    const { ApolloClient, gql, HttpLink, InMemoryCache } = await import('/client.js');
    const client = new ApolloClient({ link: new HttpLink({ uri }), cache: new InMemoryCache() });
    const outcome = (pending) => pending.then(({ data }) => data).catch((error) => error.statusCode);
    const query = gql('query Greet($name: String!) { greeting(name: $name) }');
    window.greet = () => outcome(client.query({ query, variables: { name: 'Ada' } }));
    window.like = () => outcome(client.mutate({ mutation: gql('mutation Like { like }') }));
  }, uri);
  return { greet: () => tab.run(() => window.greet()), like: () => tab.run(() => window.like()) };
}

test('Apollo Client queries and mutates', async ({ unharmed }) => {
  const seen = await unharmed(async (site) => {
    const { greet, like } = await start(site, '/graphql');
    return [await greet(), await like(), await like()];
  });
  expect(seen).toEqual([{ greeting: 'Hello, Ada' }, { like: 1 }, { like: 2 }]);
});

test.for(['/graphql', '/api'])("Apollo Client's query by POST to %s survives a 503", async (uri, { compare }) => {
  const seen = await compare(async (site) => {
    const { greet } = await start(site, uri);
    site.refuseNext(({ method }) => method === 'POST');
    return greet();
  });
  expect(seen).toEqual({ without: 503, with: { greeting: 'Hello, Ada' } });
});

test("Apollo Client's mutation is sent once, whether it is refused or its answer is lost", async ({ unharmed }) => {
  const seen = await unharmed(async (site) => {
    const { like } = await start(site, '/graphql');
    site.refuseNext();
    site.loseNextAnswer();
    return [await like(), await like(), await like()];
  });
  expect(seen).toEqual([503, undefined, { like: 2 }]);
});
