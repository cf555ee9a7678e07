// Sends one stored write once, and records what came of it.
import type { Answer } from '../../../src/core/answer.js';
import { Attempts } from '../../../src/core/attempts.js';
import { type Call, type Handler, withHeaders } from '../../../src/core/call.js';
import { MAX_DELAY, within } from '../../../src/core/clock.js';
import { responseOf } from '../../../src/core/http/body-stream.js';
import type { Session } from '../../../src/core/identity/session.js';
import { branch } from '../../../src/core/signals.js';
import { systemClock } from '../../../src/system.js';
import { scope } from '../../core/scope.js';
import type { Write, WriteBody } from '../../core/store/schema.js';
import type { Carried, Courier, Trip } from './courier.js';
import { withRealIds } from './dependents.js';
import type { Lifeline } from './lifeline.js';
import { type Relations, targetOf } from './relations.js';
import { recordIdIn } from './stand-ins.js';
import type { OutboxStore } from './store.js';
import { isFromGateway, SNIFF_MS, stateAfter, summarize, type Summary, withOutcome } from './verdict.js';
import { lineageAfter, versionFor, versionNamedBy } from './versions.js';
import type { Waiters } from './waiters.js';

/** A hung send would block its queue for good. The limit grows with each try, and allows for 10 kB a second. */
const SEND_MS = 30_000;
const BYTES_PER_MS = 10;

export interface SendingNeeds {
  store: OutboxStore;
  relations: Relations;
  deliver: Handler;
  ownCall(request: Request, session: Session, body?: ArrayBuffer): Call;
  courier(): Courier | undefined;
  announce(write: Write): void;
}

export interface Turn {
  write: Write;
  body: WriteBody;
  session: Session;
  /** Ends the send, and leaves the write waiting. */
  signal: AbortSignal;
  /** The server may have had this write before. */
  isRepeat: boolean;
  waiters: Waiters;
  lifeline: Lifeline;
}

export interface Sent {
  /** As it is recorded. Absent if it has been removed. */
  write?: Write;
  /** It was ended by us, so that nothing speaks for a wait. */
  wasCut: boolean;
  /** A part of it has arrived. */
  hasAdvanced: boolean;
}

/** So that the page which sees a refusal can retry or remove the write. */
function namingEntry(answer: Answer, id: string): Answer {
  const { response, chunks } = answer;
  // No Response can be built with such a status.
  if (response.status > 599) return answer;
  const headers = new Headers(response.headers);
  headers.set('steady-outbox-entry', id);
  const { status, statusText } = response;
  return {
    ...answer,
    response: responseOf(chunks ? new Blob(chunks) : response.body, { status, statusText, headers }),
  };
}

export class Sending {
  readonly #needs: SendingNeeds;
  readonly #turn: Turn;
  #wasCut = false;
  #hasAdvanced = false;

  constructor(needs: SendingNeeds, turn: Turn) {
    this.#needs = needs;
    this.#turn = turn;
  }

  async run(): Promise<Sent> {
    const { write, waiters } = this.#turn;
    const pagesCall = waiters.callOf(write.id);
    const last = versionNamedBy(write) ? await this.#needs.relations.lastVersioned(write) : undefined;
    const carrying = write.upload ? this.#carry() : this.#sendWhole(pagesCall, versionFor(write, last));
    const carried = await carrying.catch((): Carried => ({}));
    // A refusal that no page is left to deal with must not end the write.
    if (carried.answer?.awaitsSignIn && pagesCall && !(await scope.clients.get(pagesCall.client!)))
      waiters.release(write.id);
    const recorded = await this.#record(carried, !!pagesCall, last);
    return { write: recorded, wasCut: this.#wasCut, hasAdvanced: this.#hasAdvanced };
  }

  /** The write is ours now: neither an abort nor a deadline takes it back. */
  async #exchange(call: Call, size: number, own: Partial<Call['options']>): Promise<Answer> {
    const { write, session, signal, lifeline } = this.#turn;
    const sending = branch(signal);
    const stopWatching = lifeline.watch(size, () => {
      this.#wasCut = true;
      sending.abort();
    });
    const timeout =
      write.timeout || Math.min(MAX_DELAY, SEND_MS * Math.min(write.attempts + 1, 10) + size / BYTES_PER_MS);
    const options = { ...call.options, timeout, cache: false, waitForNetwork: false, ...own } as const;
    try {
      const answer = await this.#needs.deliver({
        ...call,
        signal: sending.signal,
        session,
        attempts: new Attempts(1),
        options,
      });
      lifeline.noteProgress();
      return answer;
    } finally {
      // An answer that has come is not cut.
      sending.detach();
      stopWatching();
    }
  }

  #replayOf(url: string, init: RequestInit, body?: ArrayBuffer): Call {
    // A redirect on a replay is most likely a sign-in page, and must not be taken for a delivery.
    const call = this.#needs.ownCall(new Request(url, { ...init, redirect: 'manual' }), this.#turn.session, body);
    // A replay is the user's own work, and the page's next write waits behind it.
    // It stays its page's, so that it meets the faults that the page simulates.
    const client = this.#turn.write.source?.client;
    return { ...call, simulatedFor: client, priority: 'auto', options: { ...call.options, maxResponseSize: false } };
  }

  async #sendWhole(pagesCall: Call | undefined, version?: string): Promise<Carried> {
    const { url, method, init, compress, size, standIns } = this.#turn.write;
    const call = pagesCall
      ? withHeaders(pagesCall, Object.fromEntries(init!.headers))
      : this.#replayOf(url, { ...init, method }, this.#turn.body as ArrayBuffer);
    const ready = withRealIds(version ? withHeaders(call, { 'if-match': version }) : call, standIns);
    return { answer: await this.#exchange(ready, size, { compress, outbox: call.options.outbox || {} }) };
  }

  #carry(): Promise<Carried> {
    const { store, announce, courier } = this.#needs;
    const { write, body } = this.#turn;
    const trip: Trip = {
      url: targetOf(write),
      headers: new Headers(write.init!.headers),
      body: body as Blob,
      upload: write.upload!,
      send: (url, method, headers, part) =>
        this.#exchange(this.#replayOf(url, { ...write.init, method, headers }, part), part?.byteLength ?? 0, {
          compress: false,
          idempotencyKey: false,
          outbox: false,
          dedupe: false,
          mirrors: undefined,
        }),
      save: async (upload) => {
        this.#hasAdvanced ||= upload.sent > write.upload!.sent;
        const advanced = this.#hasAdvanced && { serverErrors: 0 };
        (await store.edit(write.user, write.id, (latest) => ({ ...latest, ...advanced, upload }))).forEach(announce);
      },
    };
    return courier()!.carry(trip);
  }

  /** Gives `null` if the answer was cut before its id, which the same key will bring again. */
  async #recordIdIn({ response }: Answer, kept: Summary): Promise<string | null | undefined> {
    const path = this.#turn.write.recordPath!;
    const body = kept.truncated ? await within(systemClock, SEND_MS, response.clone().text()) : kept.body;
    return body === undefined ? null : recordIdIn(path, body, response.headers.get('location'));
  }

  async #record({ answer, failure }: Carried, wasLive: boolean, last?: Write): Promise<Write | undefined> {
    const { store, announce } = this.#needs;
    const { write, waiters, isRepeat } = this.#turn;
    const { id } = write;
    const response = answer?.response;
    const metGateway = await isFromGateway(write, response, wasLive);
    const circumstances = { isLive: waiters.has(id), isRepeat, metGateway };
    let state = failure ? 'rejected' : stateAfter(write, answer, circumstances);
    const isFinal = (): boolean => state === 'delivered' || state === 'rejected';
    const needsRecordId = state === 'delivered' && write.recordPath;

    const summarizing = answer && response!.status ? summarize(answer, isFinal() ? undefined : SNIFF_MS) : undefined;
    const forPage = (): Answer => (state === 'rejected' ? namingEntry(answer!, id) : answer!);
    // A success that was no answer to the write must not reach its page as one.
    if (failure && !(response!.status >= 400)) waiters.release(id);
    // A stream reaches the page at once. Any other answer is recorded first, so that the page finds its entry settled.
    const isStreamed = isFinal() && waiters.has(id) && !needsRecordId && !answer!.chunks && response!.body;
    if (isStreamed) waiters.release(id, forPage());
    const summary = await summarizing;
    const recordId = needsRecordId ? await this.#recordIdIn(answer!, summary!) : undefined;
    if (recordId === null) state = 'pending';
    const version = state === 'delivered' && versionNamedBy(write) && response!.headers.get('etag');

    try {
      const [edited] = await store.edit(write.user, id, (latest) => {
        // New headers that arrived during the send may be just what a 401 asks for.
        const isRenewed = state === 'paused' && `${latest.init?.headers}` !== `${write.init!.headers}`;
        // A portal that redirected the live send redirects the replay too, which does not follow it.
        const isStillBehind = latest.metGateway && (!response || response.type === 'opaqueredirect');
        const seenAt = isStreamed || waiters.has(id) ? Date.now() : undefined;
        const lineage = version ? lineageAfter(write, last, version, seenAt) : undefined;
        const learned = { metGateway: metGateway || isStillBehind, recordId: recordId ?? undefined, lineage };
        return withOutcome({ ...latest, ...learned, reason: failure }, isRenewed ? 'pending' : state, answer, summary);
      });
      if (edited) announce(edited);
      return edited;
    } finally {
      if (isFinal() && waiters.has(id)) waiters.release(id, forPage());
      else if (!isStreamed) answer?.close?.();
    }
  }
}
