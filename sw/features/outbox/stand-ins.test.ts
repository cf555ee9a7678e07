import fc from 'fast-check';
import { expect, test } from 'vitest';
import { realBody, realUrl, recordIdIn, standInFor, standInsIn } from './stand-ins.js';

const SITE = 'https://app.test/notes';
const ID = standInFor(SITE, '01234567-89ab-cdef-0123-456789abcdef');
const SEEDED = { seed: 1, numRuns: 300 };

const bytesOf = (text: string) => new TextEncoder().encode(text).buffer;
const replaced = (type: string, text: string, real: unknown) =>
  new TextDecoder().decode(realBody(SITE, type, bytesOf(text), { [ID]: JSON.stringify(real) }));

const realId = fc.oneof(fc.integer(), fc.string({ unit: 'grapheme', minLength: 1 }));
const text = fc.oneof(fc.string(), fc.constantFrom(ID, `"${ID}`, `${ID}"`, `"${ID}"`, `\\`, `see ${ID}`, `${ID}0`));

test('in JSON, the real id replaces exactly the strings that are the stand-in', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.integer(),
      fc.array(tie('value')),
      fc.dictionary(fc.constantFrom('a', 'b'), tie('value')),
    ),
  }));
  fc.assert(
    fc.property(value, realId, fc.constantFrom(0, 2), (given, real, indent) => {
      const expected = JSON.stringify(given, (_, item) => (item === ID ? real : item), indent);
      expect(replaced('application/json', JSON.stringify(given, null, indent), real)).toBe(expected);
    }),
    SEEDED,
  );
});

test('in a query or a form, it replaces exactly the values that are the stand-in', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(fc.string(), fc.constantFrom(ID, `a=${ID}`, `${ID}&`))), realId, (values, real) => {
      const query = `${new URLSearchParams(values.map((value) => ['field', value]))}`;
      const expected = values.map((value) => (value === ID ? `${real}` : value));
      const url = new URL(realUrl(`${SITE}?${query}`, { [ID]: JSON.stringify(real) }));
      expect(url.searchParams.getAll('field')).toEqual(expected);
      expect(new URLSearchParams(replaced('application/x-www-form-urlencoded', query, real)).getAll('field')).toEqual(
        expected,
      );
    }),
    SEEDED,
  );
});

test('a key stays a string, and JSON in a query keeps its type', () => {
  expect(replaced('text/plain', `{"${ID}" : "${ID}"}`, 5)).toBe('{"5" : 5}');
  expect(realUrl(`${SITE}/${ID}/x?v=${encodeURIComponent(`["${ID}"]`)}`, { [ID]: '5' })).toBe(`${SITE}/5/x?v=%5B5%5D`);
});

test('a file, a part of a segment and another origin name none', () => {
  expect(standInsIn(SITE, 'image/png', bytesOf(`"${ID}"`))).toBeUndefined();
  expect(standInsIn(`${SITE}/${ID}.json`)).toBeUndefined();
  expect(standInsIn(`https://other.test/${ID}`)).toBeUndefined();
  expect(standInsIn(`${SITE}/${ID}`)).toEqual({ [ID]: null });
});

test.for([
  ['id', '{"id":12345678901234567890}', null, '12345678901234567890'],
  ['data.0.id', '{"data":[{"n":"1 \\" 2","id":"a"}]}', '/notes/7', '"a"'],
  ['id', '{"id":0}', null, '0'],
  ['id', '{"id":null}', 'https://app.test/notes/a%20b/?new', '"a b"'],
  ['id', 'Created', '/notes/%', '"%"'],
  ['constructor.name', '{}', null, undefined],
  ['id', '{"id":{"n":1}}', null, undefined],
] as const)('the id at %s in %s, with the Location %s, is %s', ([path, body, location, expected]) => {
  expect(recordIdIn(path, body, location)).toBe(expected);
});
