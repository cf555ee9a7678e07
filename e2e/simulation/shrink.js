// Shortens a story that breaks a rule, for as long as it still breaks that rule.

/** A long story may take seconds to run. */
const MOST_TRIES = 1500;

const without = (steps, start, count) => steps.toSpliced(start, count);

/** The same step, with one thing less to it. */
function* simpler(step) {
  for (const part of ['ask', 'first']) {
    const ask = step[part];
    for (const detail of ['fates', 'abortAfter', 'asRequest', 'size', 'isRefused'])
      if (ask?.[detail] !== undefined) yield { ...step, [part]: { ...ask, [detail]: undefined } };
    if (ask?.fates?.length > 1) yield { ...step, [part]: { ...ask, fates: ask.fates.slice(0, -1) } };
  }
  if (step.first) yield { ...step, first: undefined };
}

/** Gives a story from which no single step can be taken, unless the tries run out first. */
export async function shrink(story, stillFails) {
  let { steps } = story;
  let tries = 0;
  async function adopt(shorter) {
    const fails = ++tries <= MOST_TRIES && (await stillFails({ ...story, steps: shorter }));
    if (fails) steps = shorter;
    return fails;
  }

  for (let before; before !== steps;) {
    before = steps;
    for (let count = steps.length >> 1; count > 0; count >>= 1)
      for (let start = steps.length - count; start >= 0; start = Math.min(start, steps.length) - count)
        await adopt(without(steps, start, count));
    for (let index = 0; index < steps.length; index++)
      for (const step of simpler(steps[index])) if (await adopt(steps.with(index, step))) break;
  }
  return { ...story, steps };
}
