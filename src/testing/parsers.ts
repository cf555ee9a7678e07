import fc from 'fast-check';
import { describe, test } from 'vitest';
import { type Repetition, repetitionOf, spelledOut, textOf, withinTimeLimit } from './hostile-text.js';

export const SEED = 17;

/** Words are given with a space between them, and a space is always one of them. */
export const wordsIn = (list: string) => [' ', ...list.split(' ')];

export interface Parser {
  words: string[];
  /** Made by reading its regular expressions. */
  worstCases: Repetition[];
  parse(text: string): unknown;
}

/** Whatever the text, a parser throws nothing, and takes no more than linear time. */
export function testParsers(parsers: Record<string, Parser>) {
  describe.for(Object.entries(parsers))('%s', ([, { words, worstCases, parse }]) => {
    test('may be any text', () => {
      fc.assert(
        fc.property(textOf(words, 0, 12), (text) => void parse(text)),
        { seed: SEED, numRuns: 500 },
      );
    });

    test('is read in linear time', () => {
      const property = fc.property(repetitionOf(words), (shape) => withinTimeLimit(() => parse(spelledOut(shape))));
      const examples = worstCases.map((shape): [Repetition] => [shape]);
      fc.assert(property, { seed: SEED, examples, numRuns: examples.length + 4, endOnFailure: true });
    });
  });
}
