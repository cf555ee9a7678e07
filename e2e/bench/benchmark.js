// Runs what the flags ask for, and prints and saves the results.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/shell.js';
import { chart } from './chart.js';
import { importTesting } from './load.js';
import { crowdTable, resultTable, returnTable, tidy } from './tables.js';

const RESULTS = join(root, 'bench-results');
const CHART = join(root, 'docs/latency.svg');
/** For one scenario, with all its subjects and rounds. */
const TIME_LIMIT_MS = 600_000;
const CROWD = { clients: 10_000, viewEvery: 30_000 };
const UTILISATIONS = [0.5, 0.8];
/** `files` is how many a reload asks for beside the page. */
const RETURNS = [
  { utilisation: 0.25, files: 0 },
  { utilisation: 0.25, files: 10 },
  { utilisation: 0.5, files: 0 },
];
const RETURN_KINDS = { refused: 'crowd-return', restart: 'crowd-restart' };

async function withProgress(label, work) {
  const startedAt = Date.now();
  process.stderr.write(`${label} `);
  const ticker = setInterval(() => process.stderr.write('.'), 2000);
  try {
    return await work();
  } finally {
    clearInterval(ticker);
    process.stderr.write(` ${Math.round((Date.now() - startedAt) / 1000)} s\n`);
  }
}

async function publish(name, markdown, svg) {
  const tidied = await tidy(markdown);
  console.log(`\n${tidied}`);
  mkdirSync(RESULTS, { recursive: true });
  writeFileSync(join(RESULTS, `${name}.md`), tidied);
  if (svg) writeFileSync(join(RESULTS, `${name}.svg`), svg);
}

function withTimeLimit(work) {
  let timer;
  const limit = new Promise((_, reject) => {
    timer = setTimeout(reject, TIME_LIMIT_MS, new Error(`It took over ${TIME_LIMIT_MS / 1000} s.`));
  });
  return Promise.race([work, limit]).finally(() => clearTimeout(timer));
}

async function rewriteManual(name, table) {
  const path = join(root, 'docs/benchmarks.md');
  const section = new RegExp(`(?<=<!-- ${name} -->)[^]*(?=<!-- end of ${name} -->)`);
  const manual = readFileSync(path, 'utf8');
  if (!section.test(manual)) throw new Error(`${path} has lost the comments that mark the place of ${name}.`);
  writeFileSync(path, await tidy(manual.replace(section, () => `\n\n${table}\n`)));
}

async function nameOf(engine, stage) {
  const { tab } = await stage.open('fetch');
  const agent = await tab.run(() => navigator.userAgent);
  await stage.clear();
  // WebKitGTK's user agent does not tell its version.
  if (engine === 'webkit') return 'WebKitGTK';
  const [, version] = /(?:Chrome|Firefox)\/(\d+)/.exec(agent);
  return `${engine === 'firefox' ? 'Firefox' : 'Chromium'} ${version}`;
}

async function measureIn(engine, protocol, servers, flags) {
  const { suite, scenarios, subjects, seed, write } = flags;
  const names = scenarios.filter((name) => {
    const { measure, engines = [engine], protocols = [protocol], h1Only, needs } = suite.scenarios[name] ?? {};
    return (
      measure &&
      engines.includes(engine) &&
      protocols.includes(protocol) &&
      !(h1Only && protocol === 'h2') &&
      (!needs || flags[needs])
    );
  });
  if (!names.length) return console.error(`None of these scenarios runs in ${engine} over ${protocol}.`);
  const charted = Object.keys(suite.scenarios).filter((name) => suite.scenarios[name].charted);

  let browser = await servers.launch(engine);
  try {
    let stage = servers.createStage({ browser, protocol });
    const run = { suite, browserName: await nameOf(engine, stage), protocol, seed, subjects, results: {} };
    for (const [index, name] of names.entries()) {
      const measure = () => withTimeLimit(suite.scenarios[name].measure({ ...flags, stage, browser }));
      const label = `${engine} ${protocol} ${index + 1}/${names.length} ${name}`;
      run.results[name] = await withProgress(label, measure).catch(async (error) => {
        process.exitCode = 1;
        // What is left of that scenario must not disturb the next.
        await browser.close();
        browser = await servers.launch(engine);
        stage = servers.createStage({ browser, protocol });
        return error;
      });
      await stage.clear();
    }
    if (write) await rewriteManual(`${suite.prefix}${engine}-${protocol}`, resultTable(run, { withTargets: false }));
    if (write && charted.length) writeFileSync(CHART, chart(run));
    await publish(`${suite.prefix}${engine}-${protocol}`, resultTable(run), charted.length && chart(run));
  } finally {
    await browser.close();
  }
}

async function simulateCrowd({ seed }) {
  const { schedules, simulate } = await importTesting('crowd');
  const results = [];
  for (const utilisation of UTILISATIONS) {
    for (const schedule of schedules) {
      const work = () => simulate(schedule, { ...CROWD, utilisation, seed });
      results.push({ schedule, utilisation, ...(await withProgress(`crowd ${utilisation} ${schedule}`, work)) });
    }
  }
  await publish('crowd', crowdTable(seed, results));
}

async function simulateCrowdsReturn({ seed }, kind) {
  const { returnSchedules, simulateReturn } = await importTesting('crowd');
  const results = [];
  for (const { utilisation, files } of RETURNS) {
    for (const schedule of returnSchedules) {
      const work = () => simulateReturn(schedule, { ...CROWD, utilisation, seed }, files, kind);
      const figures = await withProgress(`${kind} ${utilisation} ${files} ${schedule}`, work);
      results.push({ schedule, utilisation, files, ...figures });
    }
  }
  await publish(RETURN_KINDS[kind], returnTable(seed, results));
}

export async function benchmark(flags) {
  // So that the rig's exit handlers end the browser.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  if (flags.needsBrowser) {
    const servers = await flags.suite.start(flags);
    for (const engine of flags.engines) {
      for (const protocol of flags.protocols) await measureIn(engine, protocol, servers, flags);
    }
  }
  if (flags.scenarios.includes('crowd')) {
    for (const kind of Object.keys(RETURN_KINDS)) await simulateCrowdsReturn(flags, kind);
    await simulateCrowd(flags);
  }
  console.error(`Saved in ${RESULTS}.`);
  // The link's emulator ends with this process.
  process.exit();
}
