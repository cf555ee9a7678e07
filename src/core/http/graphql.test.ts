import fc from 'fast-check';
import { expect, test } from 'vitest';
import { kindOfPost, reportsErrors } from './graphql.js';

const JSON_TYPE = 'application/json';
const headAt = (path: string, headers?: Record<string, string>) => ({
  url: new URL(path, 'https://app.test'),
  headers: new Headers({ 'content-type': JSON_TYPE, ...headers }),
});
/** Under `post: true`. */
const reads = (body: unknown, path = '/graphql') => kindOfPost(headAt(path), JSON.stringify(body), true) !== 'write';
/** With no option. */
const isQuery = (body: unknown, head = headAt('/graphql')) => kindOfPost(head, JSON.stringify(body), false) === 'query';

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
  expect(reads({ query: 'red shoes' }, '/search')).toBe(true);
});

test('a mutation is found in every encoding', () => {
  const kindAs = (type: string, body: string) => kindOfPost(headAt('/api', { 'content-type': type }), body, true);
  expect(kindAs('application/graphql', 'mutation { a }')).toBe('write');
  expect(kindAs('application/x-www-form-urlencoded', 'query=mutation+%7B+a+%7D')).toBe('write');
  expect(kindAs(JSON_TYPE, '{"query":"\\u006dutation { a }"}')).toBe('write');
  expect(kindAs('multipart/form-data; boundary=x', '')).toBe('write');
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

const BOTH = 'query Q { a } mutation M { b }';

test.for([
  { query: '{ a }' },
  { query: '# A note.\nquery # Another.\n Q { a }', operationName: 'Q' },
  { query: 'query mutation { a }', operationName: null, variables: {}, extensions: {} },
  { query: 'fragment Q on T { a } query Q($a: In = { b: 1 }) @live { ...Q }', operationName: 'Q' },
  { query: BOTH, operationName: 'Q' },
  [{ query: '{ a }' }, { query: 'query { b }' }],
])('%j is a query with no option set', (body) => expect(isQuery(body)).toBe(true));

test.for<unknown>([
  { query: BOTH, operationName: 'M' },
  { query: BOTH },
  { query: BOTH, operationName: 'Other' },
  { query: 'query Q { a } mutation Q { b }', operationName: 'Q' },
  { query: 'query @M { a } mutation M { b }', operationName: 'M' },
  { query: 'mutation query { a }' },
  { query: 'subscription { a }' },
  { query: 'fragment F on T { a }' },
  { query: 'DELETE FROM t' },
  { query: '{ a }', id: 'abc' },
  { extensions: { persistedQuery: { sha256Hash: 'abc' } } },
  [{ query: '{ a }' }, { query: 'mutation { b }' }],
  [],
  null,
])('%j is not', (body) => expect(isQuery(body)).toBe(false));

test('the path or Accept must name GraphQL, and the URL must not name another operation', () => {
  const body = { query: BOTH, operationName: 'Q' };
  const accept = 'application/graphql-response+json, application/json';
  const named = [headAt('/v1/GraphQL/'), headAt('/graphql?operationName=Q'), headAt('/api', { accept })];
  expect(named.map((head) => isQuery(body, head))).toEqual([true, true, true]);
  const others = [
    '/api',
    '/graphql/save',
    '/save?to=graphql',
    '/graphql?operationName=M',
    '/graphql?query=mutation{a}',
  ];
  expect(others.filter((path) => isQuery(body, headAt(path)))).toEqual([]);
});

test('an id alone is a persisted query, on any path', () => {
  expect([reads({ id: 'abc' }, '/api'), reads({ id: 'abc', fields: ['name'] }, '/api')]).toEqual([false, true]);
});

test('long strings and strings that never end are read in one pass', () => {
  expect(isQuery({ query: `{ a(b: "${'x\\"'.repeat(150_000)}", c: """${'"x'.repeat(150_000)}""") }` })).toBe(true);
  expect(isQuery({ query: `"${'\\"'.repeat(250_000)}` })).toBe(false);
  expect(isQuery({ query: `"""${'\n\\"""'.repeat(100_000)}` })).toBe(false);
  expect(isQuery({ query: `{ a(b: "${'x'.repeat(2 ** 20)}") }` })).toBe(true);
});

test.each([
  ['"Lists the shop." query Q { a }', true],
  ['"""\nNo mutation { here }\n""" query Q("The id" $id: ID) { ...F } "Its parts" fragment F on T { a }', true],
  ['"query" mutation Q { a }', false],
  ['"""query Q { a }""" mutation Q { a }', false],
])('a description changes nothing of what %j is', (query, reads) => {
  expect([isQuery({ query }), isQuery({ query, operationName: 'Q' })]).toEqual([reads, reads]);
});
