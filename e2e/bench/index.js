// The entry of `npm run bench` and `npm run bench:link`. The rest is imported only once the packages that it needs are there.
import { register } from 'node:module';
import { enterNamespace } from './link/emulator.js';
import { installBrowser } from '../../scripts/browsers.js';
import { installPackages, run } from '../../scripts/shell.js';

installPackages();
register('./typescript-hooks.js', import.meta.url);
const { readFlags } = await import('./flags.js');
const flags = readFlags();
if (flags.needsBrowser) {
  flags.engines.forEach(installBrowser);
  if (flags.build) run('npm', ['run', '--silent', 'build']);
}
if (flags.isOnLink) enterNamespace();
const { benchmark } = await import('./benchmark.js');
await benchmark(flags);
