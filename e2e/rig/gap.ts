// Gaps in the network, made by a server that refuses connections.
import { expect } from 'vitest';

/** Longer than four attempts and their backoffs. */
export const GAP_MS = 3500;

export const statusOf = (tab) => tab.run(() => steady.status);

export const expectNetwork = (tab, network, timeout) =>
  expect.poll(async () => (await statusOf(tab)).network, timeout && { timeout }).toBe(network);

/** Takes the network away with no request, and waits until the worker has found that out. */
export async function enterGap(server, tab, network = 'reconnecting') {
  await server.down();
  await tab.run(() => void dispatchEvent(new Event('offline')));
  await expectNetwork(tab, network);
}

export const probesAt = (server) => server.hits('/steadyfetch-sw.js').filter(({ method }) => method === 'HEAD');
