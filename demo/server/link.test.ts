import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { LINK_DELAY_MS } from '../shared/control.js';
import { HEAD_BYTES, Link, PACKET_BYTES } from './link.js';

const BYTES_PER_MS = 100;

let link;
beforeEach(() => {
  vi.useFakeTimers();
  link = Object.assign(new Link(), { bandwidth: BYTES_PER_MS * 8 });
});
afterEach(() => vi.useRealTimers());

/** Sends a response that weighs so many bytes with its head. */
function carry(bytes) {
  const start = performance.now();
  const body = Buffer.alloc(bytes - HEAD_BYTES, 'a pattern');
  const transfer = { body, pieces: [] };
  transfer.cancel = link.carry(body, (piece, isLast) => {
    transfer.pieces.push(piece);
    if (isLast) transfer.took = performance.now() - start;
  });
  return transfer;
}

const expectTime = ({ took }, bytes) =>
  expect(Math.abs(took - LINK_DELAY_MS - bytes / BYTES_PER_MS)).toBeLessThanOrEqual(1);

test('a response arrives intact after the delay and its bytes, and an idle link saves nothing up', () => {
  for (let round = 0; round < 2; round++) {
    const transfer = carry(30_000);
    vi.advanceTimersByTime(60_000);
    expectTime(transfer, 30_000);
    expect(Buffer.concat(transfer.pieces).equals(transfer.body)).toBe(true);
  }
});

test('responses share one rate evenly', () => {
  const transfers = Array.from({ length: 6 }, () => carry(20 * PACKET_BYTES));
  vi.runAllTimers();
  transfers.forEach((transfer, index) => expectTime(transfer, (6 * 19 + index + 1) * PACKET_BYTES));
});

test('a small response waits for one packet of each that is ahead of it', () => {
  for (let count = 0; count < 5; count++) carry(30_000);
  const small = carry(300);
  vi.runAllTimers();
  expectTime(small, 5 * PACKET_BYTES + 300);
});

test('a response that is given up gets no more, and leaves the link to the others', () => {
  const [unsent, begun, kept] = [carry(30_000), carry(30_000), carry(30_000)];
  unsent.cancel();
  vi.advanceTimersByTime(LINK_DELAY_MS + 1);
  begun.cancel();
  vi.runAllTimers();
  expect([unsent.pieces, begun.pieces]).toEqual([[], []]);
  expectTime(kept, PACKET_BYTES + 30_000);
});

test('lifting the limit lets the rest through, and new responses pass at once', () => {
  const begun = carry(300_000);
  vi.advanceTimersByTime(LINK_DELAY_MS + 1);
  link.bandwidth = 0;
  expect(carry(300_000).took).toBe(0);
  vi.runAllTimers();
  expect(begun.pieces).toHaveLength(2);
  expect(begun.took).toBeLessThan(LINK_DELAY_MS + (2 * PACKET_BYTES) / BYTES_PER_MS);
  expect(Buffer.concat(begun.pieces).equals(begun.body)).toBe(true);
});
