// What the core's no-worker tests share with those of features.
import { page, test } from '../../rig/index.js';

/** Its `tab` is of a browser that has no service workers. */
export const noWorkerTest = test.extend({
  tab: async ({ browser, server }, use) => {
    server.on('/', page('<script>delete Navigator.prototype.serviceWorker</script>'));
    await use(await browser.open(`${server.origin}/`));
  },
});
