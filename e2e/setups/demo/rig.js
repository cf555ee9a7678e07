// Runs the real demo, with the rig's agent added to the dashboard's page.
import { buildSite, startDemo } from '../../../demo/server/index.ts';
import { agentScript } from '../../rig/browser.js';
import { engine, expect, test as base } from '../../rig/index.js';

const site = await buildSite();
site.dashboard.get('/').body += agentScript;

export const HEALTHY = { latency: 10, stalls: 0, errors: 0, outage: 0, tunnel: 0, bandwidth: 0, seed: 1 };
export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 100 });

// A file of another engine may be running too, and must not take the ports of a demo that has been stopped.
let nextPort = { chromium: 21_000, firefox: 22_000, webkit: 23_000 }[engine];

export const test = base.extend({
  // eslint-disable-next-line no-empty-pattern -- Vitest reads a fixture's needs from this pattern.
  demo: async ({}, use) => {
    let running = await startDemo(site, nextPort);
    const port = Number(new URL(running.url).port);
    // New origins give each test new workers and empty storage.
    nextPort = port + 3;
    await use({
      url: running.url,
      state: () => running.state(),
      stop: () => running.close(),
      restart: async () => void (running = await startDemo(site, port)),
    });
    await running.close();
  },
});

export const texts = (tab, selector) =>
  tab.run((given) => [...document.querySelectorAll(given)].map(({ textContent }) => textContent), selector);

export const click = (tab, selector) => tab.run((given) => document.querySelector(given).click(), selector);

/** Fills in fields by id and presses a button. */
export async function submit(tab, fields, button) {
  await tab.run((given) => {
    for (const [id, value] of Object.entries(given)) document.getElementById(id).value = value;
  }, fields);
  await click(tab, button);
}

export const loaded = (tab) => eventually(() => texts(tab, '#sides[aria-busy=false] .rate')).toHaveLength(2);

/** Opens the dashboard on a server with these faults, and waits for its first comparison to end. */
export async function openDemo(browser, demo, faults = HEALTHY) {
  const headers = { 'content-type': 'application/json' };
  await fetch(`${demo.url}control/load`, { method: 'POST', headers, body: JSON.stringify(faults) });
  const tab = await browser.open(demo.url);
  await loaded(tab);
  return tab;
}
