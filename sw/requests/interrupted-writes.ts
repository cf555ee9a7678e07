// When a worker dies in the middle of a request, Chromium hands that request to its successor. One that may have been
// sent already must fail instead, and one that the outbox has stored must not be stored again. So each is on record in
// storage before it goes any further.
import type { Answer } from '../../src/core/answer.js';
import type { Call, Handler, Policy } from '../../src/core/call.js';
import { within } from '../../src/core/clock.js';
import { networkError } from '../../src/core/error.js';
import { untilAborted } from '../../src/core/signals.js';
import { isRepeatable } from '../../src/http/methods.js';
import { systemClock } from '../../src/system.js';
import { isForOutbox } from '../outbox/intake.js';
import type { State } from '../store/state.js';

/** Such requests are what starts the successor, so they come at once. */
const HANDOVER_MS = 1000;
/** Storage that takes longer is broken, and must not keep the app from writing. */
const RECORD_MS = 10_000;

/** A query string may hold a secret, and is not stored. */
const keyOf = ({ client, url }: Call): string => `${client} ${url.split('?', 1)[0]}`;

/** Only a page's request is handed on. A file is fetched anew by the browser as it likes. */
const mustBeRecorded = (call: Call): boolean =>
  !!call.client &&
  !call.request.destination &&
  (isForOutbox(call) || (!isRepeatable(call) && (call.isWrite || call.options.idempotent === false)));

export interface WriteRecord {
  policy: Policy;
  /** Resolves when the record is up to date. A worker that is replaced before then leaves a write on it that has ended. */
  saved(): Promise<unknown>;
}

export function createWriteRecord(state: State): WriteRecord {
  /** By page and path, how many are open. */
  const open: Record<string, number> = {};
  let inherited: Record<string, number> = {};
  let isBroken = false;
  /** The commit that has yet to begin, which all that change the count meanwhile share. */
  let nextCommit: Promise<boolean> | undefined;
  let lastCommit: Promise<unknown> = Promise.resolve();

  async function inherit(): Promise<void> {
    inherited = { ...(await state.load()).openWrites };
    if (!Object.keys(inherited).length) return;
    setTimeout(() => {
      inherited = {};
      void save();
    }, HANDOVER_MS);
  }
  const inheriting = inherit().catch(() => (isBroken = true));

  /** What was inherited stays on record until it has come, in case this worker is stopped as well. */
  function snapshot(): Record<string, number> {
    const counts = { ...open };
    for (const [key, count] of Object.entries(inherited)) if (count) counts[key] = (counts[key] ?? 0) + count;
    return counts;
  }

  function save(): Promise<boolean> {
    return (lastCommit = nextCommit ??=
      lastCommit.then(async () => {
        nextCommit = undefined;
        const isStored = await within(systemClock, RECORD_MS, state.commit({ openWrites: snapshot() }));
        isBroken = !isStored;
        return !!isStored;
      }));
  }

  function count(key: string, change: number): Promise<boolean> {
    open[key] = (open[key] ?? 0) + change;
    if (!open[key]) delete open[key];
    return save();
  }

  async function runRecorded(next: Handler, call: Call): Promise<Answer> {
    const key = keyOf(call);
    await within(systemClock, RECORD_MS, inheriting);
    const wasInterrupted = inherited[key]! > 0 && inherited[key]!-- > 0;
    const recording = count(key, 1);
    try {
      if (wasInterrupted && !isForOutbox(call)) throw networkError('the worker was stopped while it was in flight');
      if (!isBroken) await untilAborted(recording, call.signal);
      return await next(wasInterrupted ? { ...call, wasInterrupted } : call);
    } finally {
      void count(key, -1);
    }
  }

  return {
    policy: (next) => (call) => (mustBeRecorded(call) ? runRecorded(next, call) : next(call)),
    saved: () => lastCommit,
  };
}
