// The run that interrupted.test.js interrupts: it opens its browsers, and then waits.
import { engine, test } from '../../rig/index.js';
import { launch } from '../../rig/browser.js';

test('waits with a worker running', async ({ tab }) => {
  await tab.register();
  if (engine === 'chromium') await launch('chromium-bare');
  process.stdout.write(`Waiting in process ${process.pid}.\n`);
  await new Promise(() => {});
});
