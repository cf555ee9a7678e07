// `npm run simulate`. docs/contributing/simulation.md explains it.
import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { MUTANTS } from './mutants.js';
import { RARE_STATES, statesIn } from './rare-states.js';
import { run } from './run.js';
import { buildScripts } from './scripts.js';
import { shrink } from './shrink.js';
import { storyOf } from './story.js';
import { tell } from './tell.js';

const USAGE = `Usage: npm run simulate -- [--from N] [--seeds K] [--found] [--tell] [--no-shrink] [--mutant M]
  --from N      The first seed. Default: 1.
  --seeds K     How many to run. Default: 100.
  --found       Runs the stories of found.jsonl in place of seeds.
  --tell        Prints each story and its ledger, whether it fails or not.
  --no-shrink   Names every seed that fails, in place of shortening the first.
  --mutant M    Puts fault M of mutants.js back, from 1 to ${Object.keys(MUTANTS).length}, and ends at the first seed that catches it.`;

function refuse(problem) {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function readFlags() {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }];
  try {
    return parseArgs({ options: { from: text, seeds: text, mutant: text, found: flag, tell: flag, 'no-shrink': flag } })
      .values;
  } catch (error) {
    return refuse(error.message);
  }
}

function wholeNumber(name, text, least, most = Number.MAX_SAFE_INTEGER) {
  if (/^\d+$/.test(text) && text >= least && text <= most) return Number(text);
  return refuse(`--${name} must be a whole number from ${least} to ${most}; got "${text}".`);
}

async function tellShortest(story, { rule }, scripts) {
  const stillFails = async (shorter) => (await run(shorter, scripts)).breaches.some((breach) => breach.rule === rule);
  const shortest = await shrink(story, stillFails);
  console.log(`\nThe shortest story that still breaks "${rule}":\n${tell(shortest, await run(shortest, scripts))}`);
  console.log(`\nFor found.jsonl:\n${JSON.stringify(shortest)}`);
}

function tellReached(reached) {
  console.log('Runs in which:');
  for (const [state, count] of reached) console.log(`${`${count}`.padStart(8)}  ${state}${count ? '' : '  (NEVER)'}`);
}

function* storiesFrom(first, count) {
  for (let seed = first; seed < first + count; seed++) yield storyOf(seed);
}

const readFound = () =>
  readFileSync(new URL('found.jsonl', import.meta.url), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

const flags = readFlags();
const from = wholeNumber('from', flags.from ?? '1', 0);
const seeds = wholeNumber('seeds', flags.seeds ?? '100', 1);
const mutants = Object.values(MUTANTS);
const mutant =
  flags.mutant === undefined ? undefined : mutants[wholeNumber('mutant', flags.mutant, 1, mutants.length) - 1];
const scripts = await buildScripts(mutant?.edits);
// Every abort makes an error, and a deep stack costs more than the rest of it.
Error.stackTraceLimit = 3;

const reached = new Map(RARE_STATES.map((state) => [state, 0]));
const startedAt = performance.now();
let [runs, failures, tasks] = [0, 0, 0];
for (const story of flags.found ? readFound() : storiesFrom(from, seeds)) {
  runs++;
  const result = await run(story, scripts);
  const breach = result.breaches.find(({ rule }) => !mutant || rule === mutant.rule);
  tasks += result.tasks;
  for (const state of statesIn(result.ledger)) reached.set(state, reached.get(state) + 1);
  if (flags.tell) console.log(tell(story, result));
  if (!breach) continue;
  failures++;
  console.log(`Seed ${story.seed} breaks "${breach.rule}": ${breach.what}`);
  if (!flags['no-shrink']) await tellShortest(story, breach, scripts);
  if (mutant || !flags['no-shrink']) break;
}

if (!failures || flags['no-shrink']) tellReached(reached);
const rate = (runs / (performance.now() - startedAt)) * 1000;
console.error(`${runs} runs, ${rate.toFixed(1)} a second, of ${Math.round(tasks / runs)} tasks on average.`);
console.log(`${failures} of ${runs} failed.`);
process.exitCode = failures ? 1 : 0;
