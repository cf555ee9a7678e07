// `steadyfetch/report`: one summary of the page's requests, for the site's own analytics.
import type { Rescuer } from '../core/events.js';
import type { Steady } from '../page/steady.js';
import { type Offer, offered, onOffer } from '../protocol/companions.js';
import { watchCalls } from './calls.js';
import { Tally } from './tally.js';

export interface Report {
  /** `false` if `register` was not called, or steadyfetch is switched off. */
  enabled: boolean;
  /** The `fetch` and XHR calls that have ended, but for those that the app aborted. */
  requests: number;
  /** Those that gave the app a network error or a retried status. */
  failed: number;
  /** Those for which the first send alone would not have done. */
  rescued: number;
  rescuedBy: Partial<Record<Rescuer, number>>;
  /** In ms, until the app had its response or its error. 0 with no requests. */
  p50: number;
  p95: number;
  /** How often the network went. */
  gaps: number;
  /** This user's undelivered writes, the age of the oldest in ms, and their rejected writes. */
  unsent: number;
  oldestUnsent: number;
  rejected: number;
}

function follow({ steady }: Offer<Steady>, tally: Tally): () => void {
  let asked = 0;
  const stops = [
    steady.on('done', ({ rescuedBy, destination }) => rescuedBy && !destination && tally.noteRescue(rescuedBy)),
    steady.subscribe((status) => {
      tally.noteStatus(status);
      // A page that is being hidden has no time left to ask.
      const asking = ++asked;
      const listing = status.unsent || status.needsAttention ? steady.outbox.list() : Promise.resolve([]);
      listing.then((entries) => asking === asked && tally.noteOutbox(entries)).catch(() => {});
    }),
  ];
  return () => stops.forEach((stop) => stop());
}

/**
 * Calls the listener when the page is hidden, with what has happened since this call or the last report. It sends
 * nothing by itself. Returns the function that stops counting.
 */
export function onReport(listener: (report: Report) => void): () => void {
  if (typeof listener !== 'function')
    throw new TypeError(`listener must be a function; got ${String(listener)}.\nFix: Call onReport((report) => …).`);
  if (!globalThis.document) return () => {};

  const tally = new Tally();
  const calls = watchCalls(tally.noteCall);
  let stopFollowing: (() => void) | undefined;
  const stopWaiting = onOffer<Steady>((page) => {
    tally.retriedStatuses = (page.setup().retry || undefined)?.statuses ?? tally.retriedStatuses;
    if (stopFollowing) return;
    stopFollowing = follow(page, tally);
    // `register` has wrapped `fetch`, and only the outermost wrapper sees each call once, as the app does.
    calls.renew();
  });

  function onHidden({ type }: Event): void {
    const summary = (type === 'pagehide' || document.visibilityState === 'hidden') && tally.take();
    const reason = offered<Steady>() ? offered<Steady>()!.steady.reason : 'disabled';
    if (summary) listener({ enabled: reason !== 'disabled', ...summary });
  }
  const listening = new AbortController();
  for (const type of ['visibilitychange', 'pagehide'])
    addEventListener(type, onHidden, { capture: true, signal: listening.signal });

  return () => [() => listening.abort(), stopWaiting, calls.stop, stopFollowing].forEach((stop) => stop?.());
}
