// For tests in which the worker stops between storing a write and answering its page.
import type { RegisterOptions } from '../../../src/index.js';
import type { Answer } from '../../rig/agent.js';
import { expect, statesOf } from '../../rig/index.js';
import type { Server } from '../../rig/server.js';
import type { Tab } from '../../rig/tab.js';

export const OPTIONS: RegisterOptions = { user: 'a', outbox: true };
export const receiptFor = ({ id }: { id: string }): Answer => ({
  status: 202,
  body: JSON.stringify({ queued: true, id }),
});
export const keysAt = (server: Server): Set<unknown> =>
  new Set(server.hits('/orders').map(({ headers }) => headers['idempotency-key']));

export async function expectDelivery(tab: Tab, count: number): Promise<void> {
  await tab.run(() => steady.outbox.flush());
  await expect.poll(() => statesOf(tab)).toEqual(Array(count).fill('delivered'));
  await expect.poll(() => tab.run(() => steady.status.unsent)).toBe(0);
}
