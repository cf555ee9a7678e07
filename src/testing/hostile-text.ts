// Text that is made to trip a parser up, and a guard that stops one which would run for minutes.
import { createContext, Script } from 'node:vm';
import fc from 'fast-check';

/** At this length a linear parser needs under a second, and a quadratic one many minutes. */
const LONG = 1_000_000;
const TIME_LIMIT_MS = 20_000;

/** Backtracking shows on a long run of one thing, between a start that is promising and an end that disappoints. */
export type Repetition = [start: string, repeated: string, end: string];

export const spelledOut = ([start, repeated, end]: Repetition): string =>
  start + repeated.repeat(LONG / repeated.length) + end;

/** The words of a grammar in any order, now and then with a byte that is none of them. */
export const textOf = (words: string[], minLength: number, maxLength: number): fc.Arbitrary<string> =>
  fc.string({
    unit: fc.oneof(
      { weight: 9, arbitrary: fc.constantFrom(...words) },
      fc.integer({ min: 32, max: 255 }).map((code) => String.fromCharCode(code)),
    ),
    minLength,
    maxLength,
  });

export const repetitionOf = (words: string[]): fc.Arbitrary<Repetition> =>
  fc.tuple(textOf(words, 0, 3), textOf(words, 1, 2), textOf(words, 0, 2));

const context = createContext();
const script = new Script('work()');

/** Vitest's own time limit cannot interrupt a RegExp. This one can. */
export function withinTimeLimit(work: () => unknown): void {
  context.work = work;
  script.runInContext(context, { timeout: TIME_LIMIT_MS });
}
