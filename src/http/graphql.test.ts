import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isReadOnlyPost, reportsErrors } from './graphql.js';

const JSON_TYPE = 'application/json';
const reads = (body: unknown, path = '/graphql') =>
  isReadOnlyPost(new URL(path, 'https://app.test'), JSON_TYPE, JSON.stringify(body));

test.each([
  '{ a }',
  'query Q($mutation: ID = "mutation {") { mutation { id } }',
  '# mutation { a }\n{ a }',
  'query { a(text: """ } mutation { \\""" """) }',
])('%j only reads', (query) => expect(reads({ query })).toBe(true));

test.each([
  'mutation{a}',
  '\uFEFF,, # query\r mutation M { a }',
  'query Q { a } mutation M { b }',
  'fragment F on T { a(text: "{") } mutation { ...F }',
  'query { a(text: """ { """) } mutation { b }',
  'subscription { a }',
])('%j may write', (query) => expect(reads({ query })).toBe(false));

test('an operation whose text is hidden may write, on any path', () => {
  for (const body of [{ extensions: { persistedQuery: {} } }, { documentId: 'abc' }, { query: 'abc', variables: {} }]) {
    expect(reads(body, '/api')).toBe(false);
  }
  expect(reads({ id: 'abc' })).toBe(false);
  expect(reads({ query: 'red shoes' }, '/search')).toBe(true);
});

test('a mutation is found in every encoding', () => {
  const url = new URL('https://app.test/api');
  expect(isReadOnlyPost(url, 'application/graphql', 'mutation { a }')).toBe(false);
  expect(isReadOnlyPost(url, 'application/x-www-form-urlencoded', 'query=mutation+%7B+a+%7D')).toBe(false);
  expect(isReadOnlyPost(url, JSON_TYPE, '{"query":"\\u006dutation { a }"}')).toBe(false);
  expect(isReadOnlyPost(url, 'multipart/form-data; boundary=x', '')).toBe(false);
  expect(reads({ query: '{ a }' }, '/api?query=mutation{a}')).toBe(false);
});

test('no text around a mutation hides it, in a document or in a batch', () => {
  const text = fc.string({ unit: fc.constantFrom(...'{}()#"\\ a') });
  const filler = fc.oneof(
    text.map((comment) => `#${comment}\n`),
    text.map((value) => `query { a(b: ${JSON.stringify(value)}) }`),
  );
  const property = fc.property(fc.array(filler), fc.array(filler), (before, after) => {
    expect(reads({ query: [...before, '{ a }', ...after].join(' ') })).toBe(true);
    expect(reads([{ query: '{ a }' }, { query: [...before, 'mutation { a }', ...after].join(' ') }])).toBe(false);
  });
  fc.assert(property, { seed: 1 });
});

test('errors are seen in a result and in a batch', () => {
  const bodies = ['{"data":1,"errors":[{}]}', '[{"data":1},{"errors":[{}]}]', '{"errors":[]}', 'null', 'text'];
  expect(bodies.map((body) => reportsErrors(JSON_TYPE, body))).toEqual([true, true, false, false, false]);
});
