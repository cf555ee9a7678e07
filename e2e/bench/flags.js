import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { SUITES } from './suites.js';

const isOnLink = process.argv.includes('--link');
const suite = isOnLink ? SUITES.link : SUITES.loopback;

const CHOICES = {
  engine: suite.engines,
  protocol: ['h1', 'h2'],
  scenario: [...Object.keys(suite.scenarios), ...suite.simulations],
  subject: suite.subjects,
};

const OWN_FLAGS = isOnLink
  ? `--rounds    How often each subject is measured. Default: 1 or 3, by scenario.
  --trace     A Mahimahi trace of a downlink, for the scenario "recorded".
  --from      The second of that trace at which to begin. Default: 0.
  --buffer    How many ms of that trace's mean rate the link's buffer holds. Default: 1500.`
  : '--seed      A whole number that picks the faults and latencies. Default: 1.';

const USAGE = `Usage: npm run ${suite.command} -- [flags]
${Object.entries(CHOICES)
  .map(([name, choices]) => `  --${name.padEnd(9)} ${choices.join(',')}`)
  .join('\n')}
              Each takes a list. The defaults are chromium, and all of the others.
  ${OWN_FLAGS}
  --no-build  Measures dist/ as it is.
  --write     Runs the scenarios of docs/benchmarks.md, and replaces its table.`;

function refuse(problem) {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function parse() {
  const of = (type, names) => Object.fromEntries(names.map((name) => [name, { type }]));
  const options = {
    ...of('string', [...Object.keys(CHOICES), ...(isOnLink ? ['rounds', 'trace', 'from', 'buffer'] : ['seed'])]),
    ...of('boolean', ['write', 'no-build', 'help', 'link']),
  };
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse(error.message);
  }
}

export function readFlags() {
  const asked = parse();
  if (asked.write && Object.keys(asked).some((name) => !/^(write|link|no-build)$/.test(name)))
    refuse('--write makes the table of the manual, so it takes no flag but --no-build.');
  const given = { ...asked, ...(asked.write && suite.headline) };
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

  const { seed = '1', write = false, rounds, trace, from, buffer } = given;
  for (const [name, value] of Object.entries({ from, buffer }))
    if (value && !/^\d{1,6}$/.test(value)) refuse(`--${name} must be a whole number; got "${value}".`);
  if (rounds && !/^[1-9]\d?$/.test(rounds)) refuse(`--rounds must be a whole number from 1 to 99; got "${rounds}".`);
  if (trace && !existsSync(trace)) refuse(`--trace must be a file; got "${trace}".`);
  if (!/^\d{1,9}$/.test(seed)) refuse(`--seed must be a whole number of at most 9 digits; got "${seed}".`);
  const scenarios = chosen('scenario');
  const needsBrowser = scenarios.some((name) => name in suite.scenarios);
  return {
    suite,
    isOnLink,
    trace,
    from: from && Number(from),
    buffer: buffer && Number(buffer),
    rounds: rounds && Number(rounds),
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
