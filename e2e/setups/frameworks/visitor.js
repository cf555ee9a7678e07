// What a visitor does in one of the apps. Their markup is the frameworks' own, so Playwright drives the page.
import { expect, onTestFailed, onTestFinished } from 'vitest';
import { devtools } from '../../rig/index.js';
import { startFront } from './front.js';

/** A new visitor of the server on this port. */
export async function visit(tab, { port }) {
  const front = await startFront();
  front.forwardTo(port);
  onTestFinished(front.down);
  // An earlier test may have had the same port.
  await devtools(tab, 'Storage.clearDataForOrigin', { origin: front.origin, storageTypes: 'all' });

  const { page } = tab;
  // A dev server compiles on demand.
  page.setDefaultTimeout(90_000);
  const logged = [];
  page.on('console', (message) => logged.push(message.text()));
  page.on('pageerror', (error) => logged.push(`${error}`));
  onTestFailed(() => console.log([...logged, ...front.hits.map(({ status, url }) => `${status} ${url}`)].join('\n')));

  const until = (condition) => page.waitForFunction(condition);
  const shows = (text) => page.getByRole('heading', { name: text, exact: true }).waitFor();
  const emptyHttpCache = () => devtools(tab, 'Network.clearBrowserCache');
  return {
    front,
    page,
    until,
    shows,
    emptyHttpCache,
    goto: (path) => page.goto(front.origin + path),
    /** Waits until the app is interactive and the worker has control. */
    async open(path) {
      await page.goto(front.origin + path);
      await until(() => window.steady?.active);
    },
    /** An edit that is made before the page has connected to the dev server is lost. */
    async openWithHotReload(path) {
      await page.goto('about:blank');
      let isConnected = false;
      page.on('websocket', (socket) => socket.once('framereceived', () => (isConnected = true)));
      await this.open(path);
      await expect.poll(() => isConnected, { timeout: 60_000 }).toBe(true);
    },
    /** Only a page whose scripts and styles have all come passes this. */
    async usesItem() {
      await shows('Item 7');
      // A click before hydration is lost.
      await until(() => {
        const button = document.querySelector('button');
        return /In the basket: [1-9]/.test(button.textContent) || void button.click();
      });
      await until(() => getComputedStyle(document.querySelector('h1')).color === 'rgb(0, 128, 0)');
    },
    /** Fails if the page was loaded again meanwhile, which is how frameworks recover by themselves. */
    async inSameDocument(action) {
      await page.evaluate(() => (window.isSameDocument = true));
      await action();
      expect(await page.evaluate(() => window.isSameDocument)).toBe(true);
    },
    openItem: () => page.getByRole('button', { name: 'Open', exact: true }).click(),
    /** Once `offlineReady` is as expected. The browser's own cache must not stand in for the worker. */
    async goOffline(isReady = true) {
      await page.waitForFunction((expected) => steady.status.offlineReady === expected, isReady);
      await page.evaluate(() => steady.cache.stats());
      await front.down();
      await emptyHttpCache();
    },
  };
}
