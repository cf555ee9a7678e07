// Takes a page's write: commits it, and then gives the page the server's answer or the 202.
import type { Answer } from '../../../src/core/answer.js';
import type { Attempts } from '../../../src/core/attempts.js';
import { type Call, headersOf, type Policy, withHeaders } from '../../../src/core/call.js';
import { networkError, SteadyError } from '../../../src/core/error.js';
import { isDurable, isRepeatable } from '../../../src/core/http/methods.js';
import { isLastChance } from '../../../src/core/identity/gate.js';
import { Line, type Place } from '../../../src/core/line.js';
import { deferred, onAbort, untilAborted } from '../../../src/core/signals.js';
import type { Receipt } from '../../../src/protocol/messages.js';
import { uniqueId } from '../../../src/system.js';
import { scope } from '../../core/scope.js';
import { isQuotaError } from '../../core/store/database.js';
import type { Write } from '../../core/store/schema.js';
import { createReceipts, type Unanswered } from './receipts.js';
import type { Sender, SenderNeeds } from './sender.js';

export const SYNC_TAG = 'steadyfetch-outbox';

export interface IntakeNeeds extends Pick<SenderNeeds, 'store' | 'deliver' | 'announce'> {
  senderOf(user: string, origin: string): Sender;
  /** Empties the cache, which matters less than a write. */
  eraseCache(): Promise<unknown>;
  wasInterrupted(call: Call): boolean;
}

export interface Intake {
  /** Gives what may be a write for the outbox its place. Writes are committed in that order. */
  join: Policy;
  take(call: Call): Promise<Answer>;
  /** Gives up the place of what has turned out to be a read. */
  pass(call: Call): void;
  /** The 202 for a request that failed in its page, if a worker that was then stopped had stored it. */
  receiptFor(user: string, request: Unanswered): Promise<Receipt | undefined>;
  /** Resolves when the writes taken so far are on disk, or have failed to be. */
  committed(): Promise<unknown>;
}

/** The one response that the worker makes itself. */
const receiptOf = (id: string): Receipt => [
  JSON.stringify({ queued: true, id }),
  { status: 202, statusText: 'Accepted', headers: { 'content-type': 'application/json', 'steady-outbox': id } },
];

/** Background Sync goes on after the last page has closed. */
function requestSync(): void {
  const { sync } = scope.registration as { sync?: { register(tag: string): Promise<void> } };
  sync?.register(SYNC_TAG).catch(() => {});
}

function toWrite(call: Call, id: string, user: string, size: number): Omit<Write, 'sequence'> {
  const { method, credentials, mode, referrer, referrerPolicy } = call.request;
  const { timeout, compress, retry } = call.options;
  return {
    id,
    url: call.url,
    method,
    user,
    line: [user, call.origin],
    state: 'pending',
    attempts: 0,
    conflicts: 0,
    // A no-cors request could not carry the key.
    init: {
      credentials,
      mode: mode === 'no-cors' ? 'cors' : mode,
      referrer,
      referrerPolicy,
      headers: [...headersOf(call)],
    },
    size,
    timeout,
    compress,
    retriedStatuses: retry.statuses,
  };
}

export function createIntake(needs: IntakeNeeds): Intake {
  const { store, deliver, announce, senderOf, eraseCache } = needs;
  const receipts = createReceipts(store);
  const line = new Line();
  const places = new WeakMap<Attempts, Place>();

  async function commit(call: Call, owner: Promise<string>, turn?: Promise<unknown>): Promise<Write> {
    const arrivedAt = Date.now();
    const [user] = await Promise.all([owner, turn]).finally(() => turn);
    const body = await untilAborted(call.body!, call.signal);
    const source = await receipts.sourceOf(call.client, body, arrivedAt);
    const write = { ...toWrite(call, uniqueId(), user, body.byteLength), source };
    const sender = senderOf(user, call.origin);
    sender.expect(write.id);
    try {
      return await store.add(write, body).catch(async (error) => {
        if (!isQuotaError(error)) throw error;
        await eraseCache();
        return store.add(write, body);
      });
    } catch (error) {
      sender.release(write.id);
      throw error;
    }
  }

  async function sendStored(call: Call, write: Write): Promise<Answer> {
    const { id, user } = write;
    announce(write);
    const sender = senderOf(user, call.origin);
    const { promise, resolve: settle } = deferred<Answer | undefined>();
    await sender.admit(id, { call, settle });
    const stopListening = onAbort(call.signal, () => sender.release(id));
    sender.hint();
    void sender.run();

    const real = await promise;
    stopListening();
    if (!real) requestSync();
    await receipts.settle(write);
    return real ?? { response: new Response(...receiptOf(id)) };
  }

  async function receiptFor(user: string, request: Unanswered): Promise<Receipt | undefined> {
    const write = await receipts.claim(user, request);
    if (!write) return undefined;
    requestSync();
    void senderOf(user, new URL(write.url).origin).run();
    return receiptOf(write.id);
  }

  /** Gives nothing for a write that is to be stored now. */
  async function resume(call: Call, owner: Promise<string>, turn?: Promise<unknown>): Promise<Answer | undefined> {
    const [user, body] = await Promise.all([owner, call.body, turn]).finally(() => turn);
    const { client, url, request } = call;
    const receipt = await receiptFor(user, {
      client,
      url,
      body,
      method: request.method,
      headers: [...request.headers],
    });
    if (receipt) return { response: new Response(...receipt) };
    // The stopped worker may have failed to store it, and sent it all the same.
    if (!isRepeatable(call)) throw networkError('the worker was stopped');
    return undefined;
  }

  /** One try is still better than none, unless it would overtake a stored write, or go with another's cookies. */
  async function sendUnstored(call: Call, owner: Promise<string>, error: unknown): Promise<Answer> {
    if (!(error instanceof SteadyError) || call.signal.aborted) throw error;
    const user = await owner.catch(() => undefined);
    const head = user !== undefined && (await store.head([user, call.origin]).catch(() => undefined));
    if (head || senderOf(user ?? '', call.origin).isBusy || isLastChance(call)) throw error;
    call.attempts.limit('once');
    return deliver(call);
  }

  return {
    receiptFor,
    committed: async () => line.cleared,
    join: (next) => (call) => {
      if (!isDurable(call)) return next(call);
      const place = line.join();
      places.set(call.attempts, place);
      return next(call).finally(place.leave);
    },
    pass: (call) => places.get(call.attempts)?.leave(),
    async take(original) {
      const hasKey = headersOf(original).has('idempotency-key');
      const call = hasKey ? original : withHeaders(original, { 'idempotency-key': uniqueId() });
      const owner = call.session.user().then((user) => user ?? '');
      const { turn, leave } = places.get(call.attempts)!;
      const resumed = needs.wasInterrupted(original) && (await resume(original, owner, turn));
      if (resumed) return resumed;
      // The next write's turn comes with this one's commit, not with its answer.
      return commit(call, owner, turn)
        .finally(leave)
        .then(
          (write) => sendStored(call, write),
          (error) => sendUnstored(call, owner, error),
        );
    },
  };
}
