// The entry of `npm run bench`. The rest is imported only once the packages that it needs are there.
import { installBrowser } from '../../scripts/browsers.js';
import { installPackages, run } from '../../scripts/shell.js';

installPackages();
const { readFlags } = await import('./flags.js');
const flags = readFlags();
if (flags.needsBrowser) {
  flags.engines.forEach(installBrowser);
  if (flags.build) run('npm', ['run', '--silent', 'build']);
}
const { benchmark } = await import('./benchmark.js');
await benchmark(flags);
