import type { Transport } from '../core/feature.js';
import type { Probe } from '../core/network/prober.js';
import { deferred, onAbort } from '../core/signals.js';
import type { FakeClock } from './fake-clock.js';

/** One TLS record: a body arrives in pieces of this size. */
const RECORD_BYTES = 16_384;
const PROBE_BYTES = 100;
const CACHE_MS = 1;

export interface LinkShape {
  /** In bytes per ms. */
  rate: number;
  /** In ms. */
  roundTrip: number;
  /** As a mobile link does, it carries bytes for `after` ms, then none for `lasts` ms, and so on. */
  stalls?: { after: number; lasts: number };
  /** What arrives in this time is behind a lost packet, and is all handed over at its end. */
  loss?: { from: number; until: number };
  /** For how many ms the server works on a probe. */
  probeThink?: number;
}

export const LINKS = {
  slow: { rate: 200, roundTrip: 300 },
  middling: { rate: 1500, roundTrip: 70 },
  fast: { rate: 12_500, roundTrip: 10 },
} satisfies Record<string, LinkShape>;

/** What one attempt meets. */
export interface Reply {
  bytes: number;
  /** For how many ms the server works on it. `Infinity` is a hang. */
  think?: number;
  /** The browser's cache has it, so it never reaches the link. */
  isCached?: boolean;
}

/**
 * An HTTP/2 server behind a link: one pipe, in which an answer waits behind every byte that was written before it.
 * Like the worker's transport, it reports when a body has ended and what was measured of it.
 */
export function createFakeLink(clock: FakeClock, shape: LinkShape, replyTo: (path: string) => Reply) {
  const { rate, roundTrip, loss, probeThink = 0, stalls = { after: 1000, lasts: 0 } } = shape;
  const sent: { path: string; time: number; alongside: number }[] = [];
  let open = 0;
  /** Counted without the stalls. */
  let freeAt = 0;

  /** Returns the time until these bytes are at the client. An abort does not take them out of the pipe. */
  function write(bytes: number): number {
    const { after, lasts } = stalls;
    const now = Math.floor(clock.elapsed / (after + lasts)) * after + Math.min(after, clock.elapsed % (after + lasts));
    freeAt = Math.max(freeAt, now) + bytes / rate;
    const arrival = freeAt + Math.floor(freeAt / after) * lasts + roundTrip / 2;
    return (loss && arrival > loss.from ? Math.max(arrival, loss.until) : arrival) - clock.elapsed;
  }

  const transport: Transport = ({ url, attempt }, { signal }) =>
    new Promise((resolve, reject) => {
      const path = new URL(url).pathname;
      const { bytes, think = 0, isCached = false } = replyTo(path);
      const time = clock.elapsed;
      sent.push({ path, time, alongside: open++ });
      const reportTiming = attempt!.transfer.expectTiming();
      const ended = deferred();
      const timers: (() => void)[] = [];
      let body: ReadableStreamDefaultController;
      const stream = new ReadableStream({ start: (controller) => void (body = controller) });
      let [received, wait] = [0, 0];
      const stopListening = onAbort(signal!, () => {
        end();
        body.error(signal!.reason);
        reject(signal!.reason);
      });

      function end() {
        open--;
        timers.forEach((cancel) => cancel());
        stopListening();
        ended.resolve();
      }

      function receive(size: number) {
        if (!received) {
          wait = clock.elapsed - time;
          const response = new Response(stream, { headers: { 'content-length': `${bytes}` } });
          resolve({ response, ended: ended.promise });
        }
        body.enqueue(new Uint8Array(size));
        received += size;
        if (received < bytes) return;
        body.close();
        end();
        // A timing entry comes in a task of its own.
        clock.after(0, () => reportTiming({ isCached, wait, bytes }));
      }

      function answer() {
        for (let left = bytes; left > 0; left -= RECORD_BYTES) {
          const size = Math.min(left, RECORD_BYTES);
          timers.push(clock.after(write(size), () => receive(size)));
        }
      }

      if (isCached) timers.push(clock.after(CACHE_MS, () => receive(bytes)));
      else if (think < Infinity) timers.push(clock.after(roundTrip / 2 + think, answer));
    });

  const probes: number[] = [];
  const probe: Probe = () =>
    new Promise<void>((resolve) => {
      probes.push(clock.elapsed);
      clock.after(roundTrip / 2 + probeThink, () => clock.after(write(PROBE_BYTES), resolve));
    });

  return { transport, sent, probe, probes };
}
