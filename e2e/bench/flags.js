import { parseArgs } from 'node:util';
import { allEngines } from '../../scripts/browsers.js';
import { SCENARIOS } from './scenarios.js';
import { SUBJECTS } from './subjects.js';

const CHOICES = {
  engine: allEngines,
  protocol: ['h1', 'h2'],
  scenario: [...Object.keys(SCENARIOS), 'crowd'],
  subject: Object.keys(SUBJECTS),
};

const USAGE = `Usage: npm run bench -- [flags]
${Object.entries(CHOICES)
  .map(([name, choices]) => `  --${name.padEnd(9)} ${choices.join(',')}`)
  .join('\n')}
              Each takes a list. The defaults are chromium, and all of the others.
  --seed      A whole number that picks the faults and latencies. Default: 1.
  --no-build  Measures dist/ as it is.
  --write     Replaces the rows of these scenarios in docs/benchmarks.md, and the chart beside it.`;

function refuse(problem) {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function parse() {
  const of = (type, names) => Object.fromEntries(names.map((name) => [name, { type }]));
  const options = {
    ...of('string', [...Object.keys(CHOICES), 'seed']),
    ...of('boolean', ['write', 'no-build', 'help']),
  };
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse(error.message);
  }
}

export function readFlags() {
  const given = parse();
  if (given.help) {
    console.log(USAGE);
    process.exit(0);
  }
  function chosen(name, otherwise = CHOICES[name]) {
    const names = given[name]?.split(',') ?? otherwise;
    const unknown = names.find((one) => !CHOICES[name].includes(one));
    if (unknown !== undefined) refuse(`--${name} must be among ${CHOICES[name].join(', ')}; got "${unknown}".`);
    return CHOICES[name].filter((one) => names.includes(one));
  }

  const { seed = '1', write = false } = given;
  if (!/^\d{1,9}$/.test(seed)) refuse(`--seed must be a whole number of at most 9 digits; got "${seed}".`);
  const scenarios = chosen('scenario');
  const needsBrowser = scenarios.some((name) => name !== 'crowd');
  if (write && (given.subject || given.seed))
    refuse('--write keeps rows comparable, so leave out --subject and --seed.');
  return {
    engines: chosen('engine', ['chromium']),
    protocols: chosen('protocol'),
    subjects: chosen('subject'),
    scenarios,
    needsBrowser,
    seed: Number(seed),
    build: !given['no-build'],
    write,
  };
}
