// When a worker dies in the middle of a request, Chromium hands that request to its successor. One that may have been
// sent already must fail instead, and one that the outbox has stored must not be stored again. So each is on record
// before it goes any further: in storage or, where that is full or broken, with the pages, which outlive a worker too.
// Any other request is put on record if its user goes, since the successor would send it as the next user's.
import type { Answer } from '../../../src/core/answer.js';
import type { Attempts } from '../../../src/core/attempts.js';
import type { Call, Handler, Policy } from '../../../src/core/call.js';
import { waitFor, within } from '../../../src/core/clock.js';
import { networkError } from '../../../src/core/error.js';
import { isDurable, isRepeatable } from '../../../src/core/http/methods.js';
import { deferred, type Deferred, untilAborted } from '../../../src/core/signals.js';
import type { OpenWrites } from '../../../src/protocol/messages.js';
import { monotonicClock as clock } from '../../../src/system.js';
import type { Pages } from '../pages/pages.js';
import type { RoundTrips } from '../pages/round-trips.js';
import { PATIENCE, type State } from '../store/state.js';

/** Such requests are what starts the successor, so they come at once. */
const HANDOVER_MS = 1000;
/** For an answer to get from here to its page. */
const LEAVING_MS = 100;
/** Storage that takes longer is broken, and must not keep the app from writing. */
const RECORD_MS = 10_000;

export interface WriteRecord {
  policy: Policy;
  /** Whether a worker that was stopped had this write on record. Only one that is to be stored gets past the policy so. */
  wasInterrupted(call: Call): boolean;
  /** For a request that has come, but is held up before the policy. It may be one that was handed over. */
  waitFor(heldUp: Promise<unknown>): void;
  /** Takes what a page has been told, when it greets this worker. */
  hear(clientId: string, told?: OpenWrites): void;
  /** Resolves when the record is up to date. A worker that is replaced before then leaves a write on it that has ended. */
  saved(): Promise<unknown>;
}

/** A query string may hold a secret, and is not stored. */
const keyOf = ({ client, url }: Call): string => `${client} ${url.split('?', 1)[0]}`;
/** Apart from the writes: a read that took a write's place on the record would let that write go again. */
const repeatableKeyOf = (call: Call): string => `${keyOf(call)} ${call.request.method}`;

const mustBeRecorded = (call: Call): boolean =>
  isDurable(call) || (!isRepeatable(call) && (call.isWrite || !!call.proof || call.options.idempotent === false));

const stopped = (): Error => networkError('the worker was stopped while it was in flight');

/** Tells whether one of these was open, and counts it off if so. */
const claim = (counts: OpenWrites | undefined, key: string): boolean => !!counts?.[key] && counts[key]!-- > 0;

export function createWriteRecord(state: State, pages: Pages, roundTrips: RoundTrips): WriteRecord {
  const open: OpenWrites = {};
  /** A request waits for storage for a while before it gets here. */
  const lastArrivalAt = clock.now() + PATIENCE + HANDOVER_MS;
  const heldUp = new Set<Promise<unknown>>();
  const isHandingOver = (): boolean => clock.now() < lastArrivalAt || heldUp.size > 0;
  /** By page, what it had been told when this worker started. */
  const toldBefore = new Map<string, Deferred<OpenWrites>>();
  const interrupted = new WeakSet<Attempts>();
  let inherited: OpenWrites = {};
  let isBroken = false;
  /** The previous worker may have left a write with the pages alone. */
  let mayPagesKnowMore = true;
  /** The last change of user met a full disk, so only the pages know what it left in flight. */
  let wasChangeUnstored = false;
  /** The commit that has yet to begin, which all that change the count meanwhile share. */
  let nextCommit: Promise<boolean> | undefined;
  let lastCommit: Promise<unknown> = Promise.resolve();

  async function inherit(): Promise<void> {
    const { openWrites, hasAllOpenWrites, user, pageUsers, policy } = await state.load();
    inherited = { ...openWrites };
    // The policy is stored as the worker is installed, unless the disk is full even then.
    wasChangeUnstored = user === undefined && (!!pageUsers?.length || policy === undefined);
    mayPagesKnowMore = !hasAllOpenWrites;
    if (hasAllOpenWrites && !Object.keys(inherited).length) return;
    clock.after(HANDOVER_MS, async () => {
      await Promise.all(heldUp);
      inherited = {};
      void save();
    });
  }
  const inheriting = inherit().catch(() => (isBroken = true));

  function toldBy(clientId: string): Deferred<OpenWrites> {
    if (!toldBefore.has(clientId)) toldBefore.set(clientId, deferred());
    return toldBefore.get(clientId)!;
  }

  /** What was inherited stays on record until it has come, in case this worker is stopped as well. */
  function snapshot(): OpenWrites {
    const counts = { ...open };
    for (const [key, count] of Object.entries(inherited)) if (count) counts[key] = (counts[key] ?? 0) + count;
    return counts;
  }

  async function commit(): Promise<boolean> {
    nextCommit = undefined;
    // While storage is broken, writes go on without waiting for this.
    const record = { openWrites: snapshot(), hasAllOpenWrites: !isBroken };
    const isStored = !!(await within(clock, RECORD_MS, state.commit(record)));
    if (!isStored && record.hasAllOpenWrites) {
      // A full disk still deletes. It may have room again by the time that the next worker starts.
      state.set({ hasAllOpenWrites: false });
      await within(clock, PATIENCE, state.unstore('hasAllOpenWrites'));
    }
    isBroken = !isStored;
    return isStored;
  }

  const save = (): Promise<boolean> => (lastCommit = nextCommit ??= lastCommit.then(commit));
  const tellPages = (): void => pages.broadcast({ openWrites: open });

  /** In one commit with that user, or a stop between the two would make what is open theirs. */
  const saveWithNextUser = (): void => state.set({ openWrites: snapshot() });

  function count(key: string, change: number): Promise<boolean> {
    open[key] = (open[key] ?? 0) + change;
    if (!open[key]) delete open[key];
    return save();
  }

  /** For a request of a user who has gone. The pages must not hear of its end before its answer has left this worker. */
  function countOff(key: string): Promise<boolean> {
    return isBroken ? waitFor(clock, LEAVING_MS).then(() => count(key, -1)) : count(key, -1);
  }

  async function runRecorded(next: Handler, call: Call): Promise<Answer> {
    const key = keyOf(call);
    const mayBeHandedOver = isHandingOver();
    await within(clock, RECORD_MS, inheriting);
    let wasInterrupted = claim(inherited, key);
    let isStored = true;
    const recording = count(key, 1);
    void recording.then(call.session.onEnd(saveWithNextUser));
    try {
      isStored = !isBroken && (await untilAborted(recording, call.signal));
      if (mayBeHandedOver && (mayPagesKnowMore || !isStored))
        wasInterrupted ||= claim(await within(clock, HANDOVER_MS, toldBy(call.client!).promise), key);
      if (!isStored) {
        tellPages();
        await roundTrips.to(call.client!);
      }
      if (wasInterrupted && !isDurable(call)) throw stopped();
      if (wasInterrupted) interrupted.add(call.attempts);
      return await next(call);
    } finally {
      // Not at once: until the answer has left this worker, the request can still be handed to the next.
      void count(key, -1).then(() => isStored || tellPages());
    }
  }

  function recordAtChangeOfUser(next: Handler, call: Call): Promise<Answer> {
    let recording: Promise<unknown> | undefined;
    const tellIfUnstored = (isStored: boolean): unknown => isStored || tellPages();
    function record(): Promise<unknown> {
      recording = count(repeatableKeyOf(call), 1).then(tellIfUnstored);
      saveWithNextUser();
      return recording;
    }
    // One that another tab made as the user went is too late to hear of that.
    if (call.session.hasEnded()) void record();
    const stopListening = call.session.onEnd(record);
    return next(call).finally(
      () => (stopListening(), recording && void countOff(repeatableKeyOf(call)).then(tellIfUnstored)),
    );
  }

  function runRepeatable(next: Handler, call: Call, told?: OpenWrites): Promise<Answer> {
    if (isHandingOver() && [inherited, told].some((counts) => claim(counts, repeatableKeyOf(call))))
      return Promise.reject(stopped());
    return call.session.isBound ? recordAtChangeOfUser(next, call) : next(call);
  }

  return {
    policy: (next) => (call) => {
      if (!call.client || call.request.destination) return next(call);
      if (mustBeRecorded(call)) return runRecorded(next, call);
      if (!wasChangeUnstored || !isHandingOver()) return runRepeatable(next, call);
      return within(clock, HANDOVER_MS, toldBy(call.client).promise).then((told) => runRepeatable(next, call, told));
    },
    waitFor(waiting) {
      if (clock.now() >= lastArrivalAt) return;
      const arriving: Promise<unknown> = waiting
        .then(() => waitFor(clock, HANDOVER_MS))
        .then(() => heldUp.delete(arriving));
      heldUp.add(arriving);
    },
    wasInterrupted: ({ attempts }) => interrupted.has(attempts),
    hear(clientId, told = {}) {
      if (isHandingOver() || toldBefore.has(clientId)) toldBy(clientId).resolve(told);
    },
    saved: () => lastCommit,
  };
}
