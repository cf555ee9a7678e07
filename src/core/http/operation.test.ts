import { expect, test } from 'vitest';
import { BODY, HANG, retryAfter } from '../../testing/fake-network.js';
import { createWorld, range } from '../../testing/world.js';
import { endpointOf } from './endpoint.js';

type Sent = [path: string, init?: RequestInit];

const withBody = (body: string, method = 'POST', type = 'application/json'): Sent => [
  '/graphql',
  { method, body, headers: { 'content-type': type } },
];
const documentOf = (field: string, id: number) => `{ ${field}(id: ${id}, text: "n${id}") { name } }`;
const persisted = (sha256Hash: string) => JSON.stringify({ persistedQuery: { sha256Hash } });

const WAYS: Record<string, (field: string, id: number) => Sent> = {
  'with no name': (field, id) => withBody(JSON.stringify({ query: documentOf(field, id) })),
  'by name, of one document': (field, id) =>
    withBody(JSON.stringify({ query: 'query item { a } query report { b }', operationName: field, variables: { id } })),
  'in a batch': (field, id) => withBody(JSON.stringify([{ query: '{ me }' }, { query: documentOf(field, id) }])),
  'as a bare document': (field, id) => withBody(documentOf(field, id), 'POST', 'application/graphql'),
  'by QUERY': (field, id) => withBody(JSON.stringify({ query: documentOf(field, id) }), 'QUERY'),
  'by GET': (field, id) => [`/api?${new URLSearchParams({ query: documentOf(field, id) })}`],
  'persisted, by GET': (field, id) => [`/api?extensions=${persisted(field)}&variables={"id":${id}}`],
  'by its id, by GET': (field, id) => [`/graphql?documentId=${field}&variables={"id":${id}}`],
};

test.each(Object.keys(WAYS))('a slow operation does not change how another is raced: %s', async (way) => {
  const world = createWorld();
  const ask = async (field: string, id: number, ms: number) => {
    const outcome = world.fetch(...WAYS[way]!(field, id));
    await world.advance(ms);
    return outcome;
  };
  for (const id of range(40)) await ask('item', id, 20);
  world.on('*', { delay: 1500 });
  await ask('report', 1, 2000);
  expect(world.stats.races).toBe(0);
  world.on('*', HANG, 200);
  expect((await ask('item', 99, 200)).body).toBe(BODY);
});

test('an operation that has spent its attempts leaves the others theirs', async () => {
  const world = createWorld();
  world.on('*', 503, 503, 503, 503, 503, 200);
  world.fetch(...WAYS['with no name']!('report', 1));
  await world.advance(10_000);
  const other = world.fetch(...WAYS['with no name']!('item', 1));
  await world.advance(10_000);
  expect(other.status).toBe(200);
});

test('Retry-After holds back every operation', async () => {
  const world = createWorld();
  world.on('*', retryAfter(2), 200);
  world.fetch(...WAYS['with no name']!('report', 1));
  await world.advance(100);
  world.fetch(...WAYS['with no name']!('item', 1));
  await world.advance(1000);
  expect(world.hits()).toHaveLength(1);
});

test.each(['?query=red+shoes', '?id=7', '?extensions=jpg'])('%s names no operation on another path', (search) => {
  expect(endpointOf('GET', new URL(`https://app.test/search${search}`))).toBe('GET https://app.test/search');
});
