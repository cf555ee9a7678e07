// Whole apps on a bad network. STEADY_JOURNEYS sets how many seeds each kind of visit gets.
import { afterAll, beforeAll, describe } from 'vitest';
import { built, expect, test } from '../../rig/index.js';
import { APPS } from './apps.js';
import { chanceOf, startProxy } from './proxy.js';

const SEEDS = Array.from({ length: Number(process.env.STEADY_JOURNEYS ?? 3) }, (_, index) => index + 1);
const GAP_MS = 8000;
/** Of the journeys, this share meets a gap before one of its steps. */
const GAP_SHARE = 0.5;
const READING_MS = 1000;
/** Longer than any wait of ours. */
const STEP_MS = 40_000;

const registering = (options) =>
  `<script type="module">import { register } from '/steadyfetch.js'; window.registered = register(${JSON.stringify(options)});</script>`;

const VISITS = {
  'a returning visitor whose reads fail': { least: 0.95, head: () => registering({}) },
  'one whose writes fail too': { least: 0.9, onWrites: true, head: () => registering({ idempotencyKey: true }) },
  'a first visit': {
    least: 0.7,
    isFirst: true,
    head: () => `<script>${built('first-load.js')}</script>${registering({})}`,
  },
};

let journeys = 0;

/** Resolves with what the proxy saw, and with the `failure` if the journey did not finish. */
async function travel({ browser, server }, app, port, { head = () => '', isFirst, onWrites, seed }) {
  const proxy = await startProxy(port, head());
  const tab = await browser.open(`${server.origin}/`);
  const { page } = tab;
  await page.context().clearCookies();
  page.setDefaultTimeout(STEP_MS);
  const errorPage = new Promise((_, reject) =>
    page.on('framenavigated', (frame) => frame.url().startsWith('chrome-error') && reject(new Error('An error page.'))),
  );
  const open = () => page.goto(proxy.origin + app.home, { waitUntil: 'commit' }).then(() => app.ready(page));

  /** A script signs in sooner than any person, and whether the worker is there by then would depend on the machine. */
  async function readFirstPage() {
    await page.waitForFunction(() => navigator.serviceWorker.controller);
    await page.waitForTimeout(READING_MS);
    await app.ready(page);
  }

  async function takeSteps() {
    if (!isFirst) {
      await open();
      await page.waitForLoadState();
      await page.evaluate(() => window.registered?.then(() => {}));
      await page.goto('about:blank');
      proxy.asked.length = 0;
    }
    // A first page that does not come is beyond any script's help.
    proxy.setFaults(seed && { seed, onWrites, sparesFirstPage: isFirst });
    const steps = [open, ...app.steps(page, `journey ${++journeys}`)];
    const gapAt = seed && 1 + Math.floor((chanceOf(seed, 'gap') / GAP_SHARE) * (steps.length - 1));
    for (const [index, step] of steps.entries()) {
      if (seed && index === gapAt) proxy.gap(GAP_MS);
      await step();
      await page.waitForFunction(app.isWhole);
      await page.waitForLoadState();
      if (isFirst && !index) await readFirstPage();
    }
  }

  const failure = await Promise.race([takeSteps(), errorPage]).catch(({ message }) => `seed ${seed}: ${message}`);
  await tab.close();
  proxy.close();
  return { ...proxy, failure };
}

describe.for(Object.keys(APPS))('%s', (name) => {
  const app = APPS[name];
  let running;
  beforeAll(async () => void (running = await app.start()));
  afterAll(() => running?.stop());

  test('on a healthy network its server sees the same requests', async ({ browser, server }) => {
    const requestsUnder = async (head) => {
      const { asked, failure } = await travel({ browser, server }, app, running.port, { head });
      expect(failure).toBeUndefined();
      return asked.filter((request) => !/steadyfetch|favicon/.test(request)).sort();
    };
    expect(await requestsUnder(() => registering({}))).toEqual(await requestsUnder(undefined));
  });

  test.for(Object.keys(VISITS))('%s', { timeout: SEEDS.length * 120_000 }, async (kind, { browser, server }) => {
    const visit = VISITS[kind];
    const failures = [];
    for (const seed of SEEDS) {
      const { failure, applied } = await travel({ browser, server }, app, running.port, { ...visit, seed });
      if (failure) failures.push(failure);
      expect(applied).toEqual([...new Set(applied)]);
    }
    console.log(
      `${name}, ${kind}: ${SEEDS.length - failures.length} of ${SEEDS.length} journeys finished.`,
      ...failures,
    );
    expect(1 - failures.length / SEEDS.length, failures.join('\n')).toBeGreaterThanOrEqual(visit.least);
  });
});
