import fc from 'fast-check';
import { expect, test } from 'vitest';
import { watchForLines } from './json-lines.js';

function startsLines(text: string, chunkSize: number): boolean {
  const bytes = new TextEncoder().encode(text);
  const watch = watchForLines();
  for (let at = 0; at < bytes.length; at += chunkSize) if (watch(bytes.subarray(at, at + chunkSize))) return true;
  return false;
}

test('a whole first line is told from the start of a value, wherever the chunks end', () => {
  const tricky = fc.string({ unit: fc.constantFrom(...'{}[]"\\\né') });
  const values = fc.array(fc.oneof(fc.jsonValue({ maxDepth: 2 }), tricky), { minLength: 1 });
  const property = fc.property(values, fc.integer({ min: 1, max: 40 }), (value, chunkSize) => {
    const line = JSON.stringify(value);
    expect(startsLines(`${line}\n`, chunkSize)).toBe(true);
    expect(startsLines(`\n \n${line}\r\n${line}`, chunkSize)).toBe(true);
    expect(startsLines(line, chunkSize)).toBe(false);
    expect(startsLines(`\n${JSON.stringify(value, null, 1)}\n`, chunkSize)).toBe(false);
    expect(startsLines(`[${line},\n${line}]\n`, chunkSize)).toBe(false);
  });
  fc.assert(property, { seed: 1 });
});
