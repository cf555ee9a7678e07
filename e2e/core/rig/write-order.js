// What the core's write-order tests share with those of features.
import { expect, gate, ok, write } from '../../rig/index.js';

const queued = (tab) => tab.run(async () => (await steady.stats()).requests);

/** The first two writes pile up and are let go. The server answers none until the later two have joined them. */
export async function expectSideBySide({ tab }, method, token, letGo) {
  const send = (body) => tab.fetch('/api/notes', write(method, body, { authorization: `Bearer ${token}` }));
  const outcomes = [send('1'), send('2')];
  await expect.poll(() => queued(tab)).toBe(2);
  const answer = gate();
  const accepted = [];
  await letGo(({ body }) => (accepted.push(body), { until: answer }));
  await expect.poll(() => accepted).toEqual(['1']);
  outcomes.push(send('3'), send('4'));
  await expect.poll(() => accepted.toSorted()).toEqual(['1', '2', '3', '4']);
  answer.open();
  expect(await Promise.all(outcomes)).toEqual(Array(4).fill(ok()));
}
