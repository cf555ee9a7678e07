// Takes a page's write: commits it, and then gives the page the server's answer or the 202.
import type { Answer } from '../../../src/core/answer.js';
import type { Attempts } from '../../../src/core/attempts.js';
import { type Call, type Handler, headersOf, type Policy, withHeaders } from '../../../src/core/call.js';
import { networkError, SteadyError } from '../../../src/core/error.js';
import { isDurable, isRepeatable } from '../../../src/core/http/methods.js';
import { isLastChance } from '../../../src/core/identity/gate.js';
import { Line, type Place } from '../../../src/core/line.js';
import type { OutboxPlan } from '../../../src/core/options.js';
import { deferred, onAbort, untilAborted } from '../../../src/core/signals.js';
import type { Receipt } from '../../../src/protocol/outbox.js';
import { uniqueId } from '../../../src/system.js';
import { scope } from '../../core/scope.js';
import { isQuotaError } from '../../core/store/database.js';
import type { Write, WriteBody } from '../../core/store/schema.js';
import { createsOf, withCreates } from './dependents.js';
import { sizeOf, typeOf } from './entries.js';
import { type QueueKey, queueOf } from './queues.js';
import { createReceipts, receiptOf, type Unanswered } from './receipts.js';
import type { Sender, SenderNeeds } from './sender.js';
import { standInFor, standInsIn } from './stand-ins.js';
import { versionNamedBy, withAnswerUnseen } from './versions.js';

export const SYNC_TAG = 'steadyfetch-outbox';

/** Chromium ends a fetch event after five minutes. */
const LONGEST_WAIT_MS = 240_000;
/** The network may be back, and not have been probed yet. */
const WAIT_IN_GAP_MS = 500;

export interface IntakeNeeds extends Pick<SenderNeeds, 'store' | 'relations' | 'announce' | 'clock' | 'gaps'> {
  senderOf(queue: QueueKey): Sender;
  /** Sends a request that is not stored. */
  pass: Handler;
  /** Empties the cache, which matters less than a write. */
  eraseCache(): Promise<unknown>;
  wasInterrupted(call: Call): boolean;
}

export interface Intake {
  /** Gives what may be a write for the outbox its place. The writes of a lane are committed in that order. */
  join: Policy;
  take(call: Call): Promise<Answer>;
  /** Gives up the place of what has turned out to be a read. */
  pass(call: Call): void;
  /** The 202 for a request that failed in its page, if a worker that was then stopped had stored it. */
  receiptFor(user: string, request: Unanswered): Promise<Receipt | undefined>;
  /** Resolves when the writes taken so far are with their senders, or have failed to be stored. */
  committed(): Promise<unknown>;
}

/** A write on its way into the store. */
interface Arriving extends Place {
  call: Call;
  owner: Promise<string>;
  body: Promise<WriteBody>;
  answerBy: number;
}

/** Background Sync goes on after the last page has closed, but can be asked for only while one is open. */
function requestSync(): void {
  const { sync } = scope.registration as { sync?: { register(tag: string): Promise<void> } };
  sync?.register(SYNC_TAG).catch(() => {});
}

const planOf = ({ options }: Call): OutboxPlan => options.outbox || {};

function toWrite(call: Call, user: string, body: WriteBody): Omit<Write, 'sequence'> {
  const { url } = call;
  const { method, credentials, mode, referrer, referrerPolicy } = call.request;
  const { timeout, compress, retry } = call.options;
  const { lane, recordId } = planOf(call);
  // A no-cors request could not carry the key.
  const init = {
    credentials,
    mode: mode === 'no-cors' ? 'cors' : mode,
    referrer,
    referrerPolicy,
    headers: [...headersOf(call)],
  };
  const isUpload = body instanceof Blob;
  return {
    id: recordId ? standInFor(url, uniqueId()) : uniqueId(),
    url,
    method,
    user,
    lane,
    line: queueOf({ user, url, lane }),
    state: 'pending',
    attempts: 0,
    conflicts: 0,
    init,
    size: sizeOf(body),
    timeout,
    compress,
    retriedStatuses: retry.statuses,
    recordPath: recordId,
    standIns: standInsIn(url, typeOf({ init }), isUpload ? undefined : body),
    upload: isUpload ? { sent: 0, creates: 0 } : undefined,
  };
}

export function createIntake(needs: IntakeNeeds): Intake {
  const { store, announce, senderOf, eraseCache, clock, gaps } = needs;
  const receipts = createReceipts(store);
  const lines = new Map<string | undefined, Line>();
  const places = new WeakMap<Attempts, Place>();

  async function commit({ call, owner, turn, body: reading }: Arriving): Promise<Write> {
    const createdAt = Date.now();
    const [user] = await Promise.all([owner, turn]).finally(() => turn);
    const body = await untilAborted(reading, call.signal);
    const source = await receipts.sourceOf(call.client, body, createdAt);
    const made = { ...toWrite(call, user, body), source, createdAt };
    const write = withCreates(made, await createsOf(store, user, made.standIns)) ?? made;
    const sender = senderOf(write.line!);
    sender.expect(write.id);
    try {
      return await store.add(write, body).catch(async (error) => {
        if (!isQuotaError(error)) throw error;
        await eraseCache();
        return store.add(write, body);
      });
    } catch (error) {
      sender.unexpect(write.id);
      throw error;
    }
  }

  async function sendStored({ call, answerBy, leave }: Arriving, write: Write): Promise<Answer> {
    const { id } = write;
    announce(write);
    const sender = senderOf(write.line!);
    const { promise, resolve: settle } = deferred<Answer | undefined>();
    // The next write's turn comes now, not with this one's answer.
    await sender.admit(id, { call, settle }).finally(leave);
    const giveReceipt = (): void => sender.giveReceipt(id);
    const stopListening = onAbort(call.signal, giveReceipt);
    const cancelTimer = clock.after(
      Math.min(answerBy - clock.now(), gaps.isOpen ? WAIT_IN_GAP_MS : Infinity),
      giveReceipt,
    );
    sender.hint();
    void sender.run();

    const real = await promise;
    stopListening();
    cancelTimer();
    const answer = real ?? { response: new Response(...(await receiptFrom(write))) };
    await receipts.settle(write);
    return answer;
  }

  async function receiptFrom(write: Write): Promise<Receipt> {
    requestSync();
    if (write.lineage || versionNamedBy(write))
      (await store.edit(write.user, write.id, withAnswerUnseen).catch(() => [])).forEach(needs.relations.note);
    return receiptOf(write);
  }

  async function receiptFor(user: string, request: Unanswered): Promise<Receipt | undefined> {
    const write = await receipts.claim(user, request);
    if (!write) return undefined;
    void senderOf(queueOf(write)).run();
    return receiptFrom(write);
  }

  /** Gives nothing for a write that is to be stored now. */
  async function resume({ call, owner, turn, body: reading }: Arriving, original: Call): Promise<Answer | undefined> {
    const [user, body] = await Promise.all([owner, reading, turn]).finally(() => turn);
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
    if (!isRepeatable(original)) throw networkError('the worker was stopped');
    return undefined;
  }

  /** One try is still better than none, unless it would overtake a stored write, or go with another's cookies. */
  async function sendUnstored({ call, owner, leave }: Arriving, error: unknown): Promise<Answer> {
    leave();
    if (!(error instanceof SteadyError) || call.signal.aborted || !call.body) throw error;
    const user = await owner.catch(() => undefined);
    const queue = queueOf({ user: user ?? '', url: call.url, lane: planOf(call).lane });
    const head = user !== undefined && (await store.head(queue).catch(() => undefined));
    if (head || senderOf(queue).isBusy || isLastChance(call)) throw error;
    call.attempts.limit('once');
    return needs.pass(call);
  }

  function placeFor(lane?: string): Place {
    const line = lines.get(lane) ?? new Line();
    lines.set(lane, line);
    const place = line.join();
    void line.cleared!.then(() => line.cleared || lines.delete(lane));
    return place;
  }

  return {
    receiptFor,
    committed: () => Promise.all([...lines.values()].map(({ cleared }) => cleared)),
    join: (next) => (call) => {
      if (!isDurable(call)) return next(call);
      const place = placeFor(planOf(call).lane);
      places.set(call.attempts, place);
      return next(call).finally(place.leave);
    },
    pass: (call) => places.get(call.attempts)?.leave(),
    async take(original) {
      requestSync();
      // A call has no body if a courier has taken it.
      const needsKey = original.body && !headersOf(original).has('idempotency-key');
      const call = needsKey ? withHeaders(original, { 'idempotency-key': uniqueId() }) : original;
      const arriving: Arriving = {
        ...places.get(call.attempts)!,
        call,
        owner: call.session.user().then((user) => user ?? ''),
        body: call.body ?? call.request.blob(),
        answerBy: clock.now() + Math.min(planOf(call).answerWithin ?? Infinity, LONGEST_WAIT_MS),
      };
      arriving.body.catch(() => {});
      const resumed = needs.wasInterrupted(original) && (await resume(arriving, original));
      if (resumed) return resumed;
      return commit(arriving).then(
        (write) => sendStored(arriving, write),
        (error) => sendUnstored(arriving, error),
      );
    },
  };
}
