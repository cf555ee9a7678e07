// A browser with no debugger, and tabs in it that are each ready to make requests as one subject.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { launch } from '../rig/browser.js';
import { connectAs } from './subjects.js';

const FLAGS = {
  chromium: ['--disable-renderer-backgrounding', '--disable-backgrounding-occluded-windows'],
  webkit: ['--ignore-tls-errors'],
};
const SHA_256 = 'OID.2.16.840.1.101.3.4.2.1';

export async function launchFor(engine, trust, moreFlags = []) {
  const browser = await launch(engine === 'chromium' ? 'chromium-bare' : engine, {
    flags: [...(FLAGS[engine] ?? []), ...moreFlags],
  });
  if (engine === 'firefox') {
    const add = (file, line) => appendFileSync(join(browser.profile, file), `${line}\n`);
    // Or ky's waits in a background tab would last a second each.
    add('prefs.js', 'user_pref("dom.min_background_timeout_value_without_budget_throttling", 4);');
    for (const host of trust?.hosts ?? []) add('cert_override.txt', `${host}:\t${SHA_256}\t${trust.fingerprint}\t`);
    await browser.restart();
  }
  return browser;
}

/** Runs in the page. Each of the `lanes` makes its requests in turn, with `pause` ms between them. */
async function makeRequests(data, { count, lanes = count, pause, path = '/item/#', init, slowEvery }) {
  const times = [];
  const failedTimes = [];
  let next = 0;
  async function lane() {
    while (next < count) {
      const number = next++;
      const isSlow = number % slowEvery === slowEvery - 1;
      const url = data + (isSlow ? '/report/#' : path).replace('#', (window.made = (window.made ?? 0) + 1));
      const startedAt = performance.now();
      const read = async (response) => (await response.arrayBuffer()).byteLength > 0 && response.ok;
      const isAnswered = await window
        .request(url, init)
        .then(read)
        .catch(() => false);
      (isAnswered ? times : failedTimes).push(performance.now() - startedAt);
      if (pause) await app.sleep(pause);
    }
  }
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: lanes }, lane));
  return { times, failedTimes, total: performance.now() - startedAt };
}

export function createStage({ browser, servers, protocol }) {
  let sites = [];

  return {
    async open(subject, behave, options) {
      const site = await servers.openSite(protocol, behave);
      sites.push(site);
      const tab = await browser.open(`${site.origin}/`);
      await connectAs(subject, tab, options);
      const play = (plan) => tab.run(makeRequests, site.data, plan);

      /** The time per request in ms, where nothing may fail. */
      async function time(plan) {
        const { failedTimes, total } = await play(plan);
        if (failedTimes.length) throw new Error(`${subject} failed ${failedTimes.length} of ${plan.count} requests.`);
        return total / plan.count;
      }
      return { subject, site, tab, play, time };
    },

    /** Tabs open one at a time, since the rig tells them apart by their order. */
    async openEach(subjects, behaviourFor) {
      const players = [];
      for (const subject of subjects) players.push(await this.open(subject, behaviourFor()));
      return players;
    },

    async clear() {
      await browser.closeTabs();
      sites.forEach((site) => site.close());
      sites = [];
    },
  };
}
