// What the outbox's tests share.
import { expect, outboxOf, statesOf } from '../../rig/index.js';

export const flush = (tab) => tab.run(() => steady.outbox.flush());
export const command = (tab, name, ...args) =>
  tab.run((called, ...rest) => steady.outbox[called](...rest).catch(app.describe), name, ...args);

export const expectStates = (tab, states) => expect.poll(() => statesOf(tab)).toEqual(states);
export const expectEntries = (tab, entries) => expect.poll(() => outboxOf(tab)).toMatchObject(entries);
export const expectAttention = (tab, count) =>
  expect.poll(() => tab.run(() => steady.status.needsAttention)).toBe(count);

/** Makes a write that must get a 202, and gives its id. */
export async function store(tab, url, init, options) {
  const outcome = await (options ? tab.steadyFetch(url, init, options) : tab.fetch(url, init));
  expect(outcome).toMatchObject({ status: 202 });
  return JSON.parse(outcome.body).id;
}

/** The page keeps each `outbox` event in `window.events`. */
export const listen = (tab) =>
  tab.run(() => ((window.events = []), steady.on('outbox', (event) => window.events.push(event)), steady.stats()));
