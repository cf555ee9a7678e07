// The scenarios that every long-polling client goes through. Each takes `connect(site)`, which opens a connection and
// gives `{ send, isPoll }`. The page keeps the messages that it gets in `window.seen`, and 'closed' for a disconnect.
import { expect, sleep } from './rig.js';

/** Longer than racing waits for any endpoint that has been quick, or of which nothing is known. */
export const SILENCE = 3000;
const DOZEN = Array.from({ length: 12 }, (_, index) => `quick ${index}`);
export const CONVERSATION = [...DOZEN, 'late'];

async function open(connect, site) {
  await site.tab.run(() => void (window.seen = []));
  const { send, isPoll } = await connect(site);
  const seen = () => site.tab.run(() => window.seen);
  const until = (holds) => expect.poll(async () => (await holds()) || (await seen()).includes('closed')).toBe(true);
  const polling = () => until(() => site.hits().some((hit) => isPoll(hit) && hit.isWaiting));
  await polling();

  /** One message to a poll, so that the count of polls is the same in every run. */
  async function deliver(message) {
    send(message);
    await until(async () => (await seen()).includes(message));
    await polling();
  }
  return { send, isPoll, seen, until, deliver };
}

/** A dozen quick messages, then one after a silence. */
export const converse = (connect) => async (site) => {
  const { deliver, seen } = await open(connect, site);
  for (const message of DOZEN) await deliver(message);
  await sleep(SILENCE);
  await deliver('late');
  return seen();
};

/** The poll between two messages gets a 503. */
export const refuseOnePoll = (connect) => async (site) => {
  const { deliver, isPoll, seen } = await open(connect, site);
  site.refuseNext(isPoll);
  await deliver('before');
  await deliver('after');
  return seen();
};

/** The server hands a message to a poll, and that answer never arrives. */
export const loseOneAnswer = (connect) => async (site) => {
  const { deliver, isPoll, seen, send, until } = await open(connect, site);
  site.loseNextAnswer(isPoll);
  await deliver('before');
  const doomed = site.hits().findLast(isPoll);
  send('lost');
  await until(() => !doomed.isWaiting);
  await deliver('after');
  return seen();
};
