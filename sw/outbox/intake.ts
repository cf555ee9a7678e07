// Takes a page's write: commits it, and then gives the page the server's answer or the 202.
import { type Answer, type Call, headersOf, withHeaders } from '../../src/core/call.js';
import { SteadyError } from '../../src/core/error.js';
import { deferred, onAbort, untilAborted } from '../../src/core/signals.js';
import { uniqueId } from '../../src/system.js';
import { scope } from '../scope.js';
import { isQuotaError } from '../store/database.js';
import type { Write } from '../store/schema.js';
import type { Sender, SenderNeeds } from './sender.js';

export const SYNC_TAG = 'steadyfetch-outbox';

export interface IntakeNeeds extends Pick<SenderNeeds, 'store' | 'deliver' | 'announce'> {
  senderOf(user: string, origin: string): Sender;
  /** Empties the cache, which matters less than a write. */
  makeRoom(): Promise<unknown>;
}

export interface Intake {
  take(call: Call): Promise<Answer>;
  /** Resolves when the writes taken so far are on disk, or have failed to be. */
  committed(): Promise<unknown>;
}

/** The one response that the worker makes itself. */
const accepted = (id: string): Answer => ({
  response: Response.json(
    { queued: true, id },
    { status: 202, statusText: 'Accepted', headers: { 'steady-outbox': id } },
  ),
});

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
  const { store, deliver, announce, senderOf, makeRoom } = needs;
  /** Writes are committed in the order they were made, however long their bodies take to read. */
  let lastCommit: Promise<unknown> = Promise.resolve();

  async function commit(call: Call, owner: Promise<string>, turn: Promise<unknown>): Promise<Write> {
    const [user] = await Promise.all([owner, turn]).finally(() => turn);
    const body = await untilAborted(call.body!, call.signal);
    const write = toWrite(call, uniqueId(), user, body.byteLength);
    return store.add(write, body).catch(async (error) => {
      if (!isQuotaError(error)) throw error;
      await makeRoom();
      return store.add(write, body);
    });
  }

  async function sendStored(call: Call, write: Write): Promise<Answer> {
    const { id, user } = write;
    announce(write);
    const sender = senderOf(user, call.origin);
    const { promise, resolve: settle } = deferred<Answer | undefined>();
    if (sender.hasBacklog) settle(undefined);
    else sender.await(id, { call, settle });
    const stopListening = onAbort(call.signal, () => sender.release(id));
    sender.hint();
    void sender.run();

    const real = await promise;
    stopListening();
    if (!real) requestSync();
    return real ?? accepted(id);
  }

  /** One try is still better than none, unless it would overtake a stored write. */
  async function sendUnstored(call: Call, owner: Promise<string>, error: unknown): Promise<Answer> {
    if (!(error instanceof SteadyError) || call.signal.aborted) throw error;
    const user = await owner.catch(() => undefined);
    const head = user !== undefined && (await store.head([user, call.origin]).catch(() => undefined));
    if (head || senderOf(user ?? '', call.origin).isBusy) throw error;
    call.attempts.endRepeats();
    return deliver(call);
  }

  return {
    committed: () => lastCommit,
    take(original) {
      const hasKey = headersOf(original).has('idempotency-key');
      const call = hasKey ? original : withHeaders(original, { 'idempotency-key': uniqueId() });
      const owner = call.user().then((user) => user ?? '');
      const committing = commit(call, owner, lastCommit);
      lastCommit = committing.catch(() => {});
      return committing.then(
        (write) => sendStored(call, write),
        (error) => sendUnstored(call, owner, error),
      );
    },
  };
}
