// Runs what the flags ask for, and prints and saves the results.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/shell.js';
import { chart } from './chart.js';
import { importTesting } from './load.js';
import { SCENARIOS } from './scenarios.js';
import { startServers } from './servers.js';
import { createStage, launchFor } from './stage.js';
import { crowdTable, resultTable, tidy } from './tables.js';

const RESULTS = join(root, 'bench-results');
const MANUAL = join(root, 'docs/benchmarks.md');
const CHART = join(root, 'docs/latency.svg');
const CHARTED = Object.keys(SCENARIOS).filter((name) => SCENARIOS[name].charted);
const CROWD = { clients: 10_000, viewEvery: 30_000 };
const UTILISATIONS = [0.5, 0.8];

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

async function rewriteManual(name, rewrite) {
  const section = new RegExp(`(?<=<!-- ${name} -->)[^]*(?=<!-- end of ${name} -->)`);
  const manual = readFileSync(MANUAL, 'utf8');
  if (!section.test(manual)) throw new Error(`${MANUAL} has lost the comments that mark the place of ${name}.`);
  writeFileSync(MANUAL, await tidy(manual.replace(section, (earlier) => `\n\n${rewrite(earlier)}\n`)));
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

async function measureIn(engine, protocol, servers, { scenarios, subjects, seed, write }) {
  const names = scenarios.filter((name) => {
    const scenario = SCENARIOS[name];
    return scenario && (scenario.engines?.includes(engine) ?? true) && !(scenario.h1Only && protocol === 'h2');
  });
  if (!names.length) return console.error(`None of these scenarios runs in ${engine} over ${protocol}.`);

  const browser = await launchFor(engine, servers.trust);
  try {
    const stage = createStage({ browser, servers, protocol });
    const run = { browserName: await nameOf(engine, stage), protocol, seed, subjects, results: {} };
    for (const [index, name] of names.entries()) {
      const measure = () => SCENARIOS[name].measure({ stage, subjects, seed, browser });
      const label = `${engine} ${protocol} ${index + 1}/${names.length} ${name}`;
      run.results[name] = await withProgress(label, measure).catch((error) => ((process.exitCode = 1), error));
      await stage.clear();
      if (!write) continue;
      await rewriteManual(`${engine}-${protocol}`, (earlier) => resultTable(run, earlier));
      const isWholeChart = CHARTED.every((charted) => run.results[charted]?.steadyfetch);
      if (isWholeChart && engine === 'chromium' && protocol === 'h1') writeFileSync(CHART, chart(run));
    }
    await publish(`${engine}-${protocol}`, resultTable(run), chart(run));
  } finally {
    await browser.close();
  }
}

async function simulateCrowd({ seed, write }) {
  const { schedules, simulate } = await importTesting('crowd');
  const results = [];
  for (const utilisation of UTILISATIONS) {
    for (const schedule of schedules) {
      const work = () => simulate(schedule, { ...CROWD, utilisation, seed });
      results.push({ schedule, utilisation, ...(await withProgress(`crowd ${utilisation} ${schedule}`, work)) });
    }
  }
  await publish('crowd', crowdTable(seed, results));
  if (write) await rewriteManual('crowd', () => crowdTable(seed, results));
}

export async function benchmark(flags) {
  // So that the rig's exit handlers end the browser.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  if (flags.needsBrowser) {
    const servers = await startServers(flags.protocols.includes('h2'));
    for (const engine of flags.engines) {
      for (const protocol of flags.protocols) await measureIn(engine, protocol, servers, flags);
    }
  }
  if (flags.scenarios.includes('crowd')) await simulateCrowd(flags);
  console.error(`Saved in ${RESULTS}.`);
}
