// For tests in which the worker stops between storing a write and answering its page.
import { expect, statesOf } from './index.js';

export const OPTIONS = { user: 'a', outbox: true };
export const receiptFor = ({ id }) => ({ status: 202, body: JSON.stringify({ queued: true, id }) });
export const keysAt = (server) => new Set(server.hits('/orders').map(({ headers }) => headers['idempotency-key']));

export async function expectDelivery(tab, count) {
  await tab.run(() => steady.outbox.flush());
  await expect.poll(() => statesOf(tab)).toEqual(Array(count).fill('delivered'));
  await expect.poll(() => tab.run(() => steady.status.unsent)).toBe(0);
}
