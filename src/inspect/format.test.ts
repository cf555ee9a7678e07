import fc from 'fast-check';
import { expect, test } from 'vitest';
import { maskText, showHeaders } from './format.js';

test('no value under the name of a credential is shown, in a query, a form, JSON or a header', () => {
  const names = fc.constantFrom('access_token', 'apiKey', 'password', 'client_secret', 'X-Amz-Signature');
  const property = fc.property(names, fc.string(), fc.string(), (name, before, after) => {
    const value = `${before}hunter2${after}`;
    const fields = { page: '2', [name]: value };
    const query = new URLSearchParams(fields);
    const shown = [`/a?${query}`, `${query}`, JSON.stringify({ fields }), JSON.stringify(fields, null, 2)].map(
      maskText,
    );
    expect(shown.filter((text) => text.includes('hunter2') || !/page\W+2/.test(text))).toEqual([]);
    expect(showHeaders([[name.toLowerCase(), value]])).not.toContain('hunter2');
  });
  fc.assert(property, { seed: 1 });
});

test('a JWT is masked wherever it is, and a long text is cut', () => {
  expect(maskText('/reset/eyJhbGciOiJub25lIn0.eyJzdWIiOjF9.sig/now')).toBe('/reset/•••/now');
  expect(maskText('x'.repeat(1e6))).toHaveLength(4001);
});
