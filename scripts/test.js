import { allEngines, chosenEngines, installAdvice, installBrowser, requiredEngines } from './browsers.js';
import { installPackages, run } from './shell.js';

installPackages();
requiredEngines().forEach(installBrowser);

run('npm', ['run', 'build']);
run('npm', ['run', 'size']);
run('npm', ['run', 'lint']);
run('npx', ['prettier', '--check', '.']);
run('npm', ['run', 'typecheck']);
run('npx', ['vitest', 'run', ...process.argv.slice(2)]);

const tested = chosenEngines();
console.log(`Browsers tested: ${tested.join(', ')}.`);
for (const engine of allEngines.filter((name) => !tested.includes(name))) {
  console.log(`NOT tested: ${engine}. Name it in STEADY_ENGINES, or ${installAdvice(engine)}.`);
}
if (!process.env.STEADY_LONG) console.log('NOT run: the scenarios over a minute long. Set STEADY_LONG=1 for them.');
