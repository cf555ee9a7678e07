// A real Chromium and real servers, as a stage for director.js. What they show is the judge of the model.
import { readFileSync } from 'node:fs';
import { built, devtools, gate, script, sleep, stopWorker } from '../rig/index.js';
import { FAULTS } from './story.js';

const ONLY_IN_MODEL = ['slow disk', 'wipe', 'back and forth', 'clock jump'];
export const REAL_FAULTS = FAULTS.filter((fault) => !ONLY_IN_MODEL.includes(fault));

const OPEN_MS = 2000;
/** The story stands still while they load, so they must not wait for its gap to end, or for a slot that it holds. */
const OWN_SCRIPTS = { match: /\/(app|steadyfetch)\.js$/, bypass: true };

export const now = () => performance.timeOrigin + performance.now();

/** Runs in the page. */
async function startApp(cookie, setup) {
  const [steadyfetch, { createApp }] = await Promise.all([import('/steadyfetch.js'), import('/app.js')]);
  let at = 0;
  const stamp = () => (at = Math.max(at + 0.001, performance.timeOrigin + performance.now()));
  if (cookie) document.cookie = cookie;
  window.steady = steadyfetch.steady;
  window.story = createApp(
    steadyfetch,
    (entry) => window.report({ ...entry, at: stamp() }),
    (path) => fetch(path),
  );
  void window.story.start(setup);
}

export class RealStage {
  #browser;
  #server;
  #other;
  #ledger;
  #tabs = new Map();
  #firstCookie;
  #gap;
  #opening;
  #release = 1;

  constructor({ browser, server, other, site, ledger }) {
    this.#browser = browser;
    this.#server = server;
    this.#other = other;
    this.#ledger = ledger;
    this.mirror = other.origin;
    server.on('/app.js', script(readFileSync(new URL('app.js', import.meta.url), 'utf8')));
    const workerFile = () => script(`${built('worker.js')}\n// ${this.#release}`);
    server.on('/steadyfetch-sw.js', this.#throughGap(workerFile));
    for (const host of [server, other]) {
      const answer = ({ method, url, headers, bytes }, leftAt) => {
        const sent = { method, url: host.origin + url, headers, body: bytes.length ? bytes : undefined, leftAt };
        const { fault, ...step } = site.receive(sent);
        return { ...step, ...(fault && { [fault === 'stall' ? 'silent' : fault]: true }) };
      };
      host.on('*', this.#throughGap(answer));
    }
  }

  #throughGap(answer) {
    return async (hit) => {
      const leftAt = now();
      if (this.#gap?.kind === 'refusing') return { reset: true };
      await this.#gap?.end;
      return hit.closed ? { hang: true } : answer(hit, leftAt);
    };
  }

  get #anyTab() {
    return [...this.#tabs.values()].at(-1);
  }

  async pass(ms, isDone) {
    for (const end = now() + ms; now() < end && !isDone?.();) await sleep(Math.min(10, end - now()));
  }

  setCookie(cookie) {
    this.#firstCookie = cookie;
  }

  async open(name, setup) {
    // The story stands still until the page is there, and the page may be waiting for the end of a gap.
    const timer = setTimeout(() => this.endGap(), OPEN_MS);
    this.#opening = this.#browser.open(`${this.#server.origin}/`).finally(() => clearTimeout(timer));
    const tab = await this.#opening;
    await tab.page.exposeFunction('report', (entry) => void this.#ledger.add({ ...entry, tab: name }));
    const options = { ...setup.options, routes: [...setup.options.routes, OWN_SCRIPTS] };
    await tab.run(startApp, this.#firstCookie, { ...setup, options });
    this.#firstCookie = undefined;
    this.#tabs.set(name, tab);
  }

  tell(name, ...order) {
    return this.#tabs.get(name).run((command, ...args) => void window.story[command](...args), ...order);
  }

  async close(name) {
    const tab = this.#tabs.get(name);
    this.#tabs.delete(name);
    await tab.close();
  }

  /** The tab that gives the order may close meanwhile. */
  async stopWorker() {
    // Playwright never hears of the end of a navigation whose worker was stopped.
    await this.#opening;
    // It stops at some time between the two.
    this.#ledger.add({ type: 'stopped' });
    if (this.#anyTab) await stopWorker(this.#anyTab).catch(() => {});
    this.#ledger.add({ type: 'stopped' });
  }

  deploy() {
    this.#release++;
    return this.#anyTab.run(() => {
      void navigator.serviceWorker.getRegistration().then((registration) => registration?.update().catch(() => {}));
    });
  }

  beginGap(kind) {
    this.#gap ??= { kind, end: gate() };
  }

  endGap() {
    this.#gap?.end.open();
    this.#gap = undefined;
  }

  setDiskFull(isFull) {
    const quota = { origin: this.#server.origin, ...(isFull && { quotaSize: 1 }) };
    return devtools(this.#anyTab, 'Storage.overrideQuotaForOrigin', quota);
  }

  async heal() {
    this.endGap();
    for (const host of [this.#server, this.#other]) await host.down().then(host.up);
  }

  /** Timers cannot be seen here. */
  async leftovers() {
    const look = async () => {
      const [{ held }, { inFlight, queued }] = await Promise.all([navigator.locks.query(), steady.stats()]);
      return [...held.map(({ name }) => `the lock "${name}"`), ...(inFlight + queued ? ['a request'] : [])];
    };
    let left;
    for (const end = now() + 60_000; (left = await this.#anyTab.run(look)).length && now() < end;) await sleep(200);
    return left;
  }
}
