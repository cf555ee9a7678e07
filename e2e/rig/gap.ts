// Gaps in the network, made by a server that refuses connections.
import { expect } from 'vitest';
import type { Steady } from '../../src/index.js';
import type { Hit, Server } from './server.js';
import type { Tab } from './tab.js';

type Status = Steady['status'];

/** Longer than four attempts and their backoffs. */
export const GAP_MS = 3500;

export const statusOf = (tab: Tab): Promise<Status> => tab.run(() => steady.status);

export const expectNetwork = (tab: Tab, network: Status['network'], timeout?: number): Promise<void> =>
  expect.poll(async () => (await statusOf(tab)).network, timeout ? { timeout } : {}).toBe(network);

/** Takes the network away with no request, and waits until the worker has found that out. */
export async function enterGap(server: Server, tab: Tab, network: Status['network'] = 'reconnecting'): Promise<void> {
  await server.down();
  await tab.run(() => void dispatchEvent(new Event('offline')));
  await expectNetwork(tab, network);
}

export const probesAt = (server: Server): Hit[] =>
  server.hits('/steadyfetch-sw.js').filter(({ method }) => method === 'HEAD');
