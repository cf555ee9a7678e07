// `npm test`. Arguments go to Vitest.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { allEngines, chosenEngines, installBrowser } from './browsers.js';
import { installPackages, root } from './shell.js';
import { slowFiles } from './slow-tests.js';

const isQuick = !process.env.STEADY_LONG;
const given = process.argv.slice(2);
const engines = chosenEngines();

const children = new Set();
process.on('exit', () => children.forEach((child) => child.kill()));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

/** Ends this process if the command fails. What a command beside the main ones prints is held until it has ended. */
async function run(command, args, { isBeside = false, ...options } = {}) {
  const child = spawn(command, args, { cwd: root, stdio: isBeside ? 'pipe' : 'inherit', ...options });
  children.add(child);
  const printed = [];
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (chunk) => printed.push(chunk));
  const [status] = await once(child, 'close');
  children.delete(child);
  await new Promise((done) => process.stdout.write(Buffer.concat(printed), done));
  if (status === 0) return;
  console.error(`Failed: ${command} ${args.join(' ')}`);
  process.exit(1);
}

const vitest = (...args) =>
  run(
    process.execPath,
    ['node_modules/vitest/vitest.mjs', 'run', ...(isQuick ? ['--tagsFilter=!slow'] : []), ...args],
    {
      env: { ...process.env, STEADY_QUICK: isQuick ? '1' : '' },
    },
  );

async function checkSources() {
  for (const script of ['typecheck', 'lint', 'format:check']) await run('npm', ['run', script], { isBeside: true });
}

async function buildAndTestUnits() {
  for (const script of ['build', 'size']) await run('npm', ['run', script]);
  // Starting a process for each file is most of the units' time. The full run pays it, and so catches shared state.
  if (!given.length) await vitest('--project=unit', ...(isQuick ? ['--no-isolate'] : []));
}

function tellWhatWasLeftOut() {
  const others = allEngines.filter((engine) => !engines.includes(engine));
  console.log(`Browsers tested: ${engines.join(', ')}.`);
  if (others.length) console.log(`NOT tested: ${others.join(', ')}. Set STEADY_ENGINES=${allEngines} for all.`);
  if (!isQuick) return;
  console.log(
    'NOT run without STEADY_LONG=1: the frameworks, the journeys, the core alone, *.{long,model}.test.js, "slow" tests',
  );
  console.log(`(counted above as skipped), and these files, which are slow throughout:\n  ${slowFiles().join('\n  ')}`);
}

installPackages();
engines.forEach(installBrowser);
await Promise.all([checkSources(), buildAndTestUnits()]);
// These watch real time, so nothing runs beside them.
await vitest(...(given.length ? given : ['--project=!unit']));
tellWhatWasLeftOut();
