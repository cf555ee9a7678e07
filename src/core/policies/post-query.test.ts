import { expect, test, vi } from 'vitest';
import { createWorld } from '../../testing/world.js';
import type { Config } from '../config/options.js';

const post = (body: unknown, method = 'POST'): RequestInit => ({
  method,
  body: JSON.stringify(body),
  headers: { 'content-type': 'application/json' },
});
const QUERY = post({ query: '{ a }' });
const MUTATION = post({ query: 'mutation { a }' });

test.each<[string, Config, string, RequestInit, number]>([
  ['a GraphQL query', {}, '/graphql', QUERY, 200],
  ['a QUERY', {}, '/search', post({}, 'QUERY'), 200],
  ['a GraphQL query under post: true', { cache: { post: true } }, '/graphql', QUERY, 200],
  ['a mutation', {}, '/graphql', MUTATION, 503],
  ['a query on another path', {}, '/save', QUERY, 503],
  ['a query over 1 MB', {}, '/graphql', post({ query: `{ a } #${'x'.repeat(2 ** 20)}` }), 503],
  ['a query under idempotent: false', { idempotent: false }, '/graphql', QUERY, 503],
  ['the same under post: true', { idempotent: false, cache: { post: true } }, '/graphql', QUERY, 503],
  ['another POST under post: true', { cache: { post: true } }, '/search', post({ text: 'a' }), 503],
])('after a 503, %s', async (_, config, path, init, status) => {
  const world = createWorld(config);
  world.on(path, 503, 200);
  const outcome = world.fetch(path, init);
  await world.advance(1000);
  expect(outcome.status).toBe(status);
  expect(world.hits().filter(({ body }) => body !== init.body)).toEqual([]);
});

test('a body is parsed once, and not even decoded unless it may be GraphQL', async () => {
  const [parse, decode] = [vi.spyOn(JSON, 'parse'), vi.spyOn(TextDecoder.prototype, 'decode')];
  const transport = async () => ({ response: new Response(null, { status: 204 }) });
  const world = createWorld({ routes: [{ match: '/graphql', cache: { post: true } }] }, { transport });
  world.fetch('/save', MUTATION);
  await world.advance(100);
  expect(decode.mock.results.filter(({ value }) => value === MUTATION.body)).toEqual([]);
  world.fetch('/graphql', MUTATION);
  await world.advance(100);
  expect(parse.mock.calls.filter(([text]) => text === MUTATION.body)).toHaveLength(1);
  vi.restoreAllMocks();
});

test('writes to one URL leave in the order they were made, however long a body takes to read', async () => {
  const world = createWorld();
  const body = new ReadableStream({
    start: (controller) =>
      world.clock.after(50, () => {
        controller.enqueue(new TextEncoder().encode(MUTATION.body as string));
        controller.close();
      }),
  });
  world.fetch('/graphql', { ...MUTATION, body, duplex: 'half' } as RequestInit);
  world.fetch('/graphql', MUTATION).abort();
  world.fetch('/graphql', MUTATION);
  await world.advance(100);
  expect(world.hits().map(({ id, time }) => `${id} at ${time}`)).toEqual(['0 at 50', '2 at 50']);
});
