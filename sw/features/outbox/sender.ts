import type { Answer } from '../../../src/core/answer.js';
import { Attempts } from '../../../src/core/attempts.js';
import { type Call, type Handler, withHeaders } from '../../../src/core/call.js';
import { MAX_DELAY } from '../../../src/core/clock.js';
import type { AuthRules } from '../../../src/core/config/auth.js';
import type { Session } from '../../../src/core/identity/session.js';
import { monotonicClock as clock } from '../../../src/system.js';
import { scope } from '../../core/scope.js';
import type { Write } from '../../core/store/schema.js';
import type { QueueKey, OutboxStore } from './store.js';
import { isFromGateway, stateAfter, summarize, withOutcome } from './verdict.js';

const FIRST_BACKOFF = 500;
const BACKOFF_GROWTH = 1.6;
const LONGEST_BACKOFF = 30_000;
/** A hung send would block its queue for good. The limit grows with each try, and allows for 10 kB a second. */
const SEND_MS = 30_000;
const BYTES_PER_MS = 10;
const RECHECK_MS = 5000;

/** A page that waits for the answer to its write. */
export interface Waiter {
  call: Call;
  /** Without an answer, the page gets the 202. */
  settle(answer?: Answer): void;
}

export interface SenderNeeds {
  store: OutboxStore;
  deliver: Handler;
  ownCall(request: Request, session: Session, body: ArrayBuffer): Call;
  auth(): AuthRules | undefined;
  /** Present while this user is the one last stated. */
  sessionOf(user: string): Session | undefined;
  /** Whether the cookies can be trusted to be this user's. */
  isUserConfirmed(user: string): Promise<boolean>;
  announce(write: Write): void;
  /** Asks to be woken in so many ms, even if the worker has been stopped by then. */
  wakeIn(ms: number): void;
  background(work: Promise<unknown>): void;
}

/** Sends one user's writes to one origin, oldest first and one at a time. */
export class Sender {
  readonly #queue: QueueKey;
  readonly #needs: SenderNeeds;
  readonly #waiters = new Map<string, Waiter>();
  /** The writes that may be in the store already, though their pages do not wait here yet. */
  readonly #expected = new Set<string>();
  #running?: Promise<void>;
  #runAgain = false;
  #timer?: ReturnType<typeof setTimeout>;
  #failures = 0;
  #failedAt = 0;
  #dueAt = 0;
  #wrongHints = 0;
  #lastSent?: string;
  /** Since the last send the visitor may have signed in to the network, or a page that can refresh may have opened. */
  #mayPassGateway = false;
  #pause?: { notBefore: number; until: number };
  /** Whether undelivered writes wait whose pages have had their 202. */
  hasBacklog = false;

  constructor(queue: QueueKey, needs: SenderNeeds) {
    this.#queue = queue;
    this.#needs = needs;
  }

  get isBusy(): boolean {
    return this.hasBacklog || this.#waiters.size > 0;
  }

  /** Leaves a write that is being stored alone until `admit` or `release`, lest it be sent as a replay. */
  expect(id: string): void {
    this.#expected.add(id);
  }

  /** The waiter gets the real answer if all that is ahead of it is going through right now. */
  async admit(id: string, waiter: Waiter): Promise<void> {
    if (this.hasBacklog) {
      // The last write of the backlog may have been delivered a moment ago.
      const oldest = await this.#needs.store.head(this.#queue).catch(() => undefined);
      if (oldest?.id === id) this.hasBacklog = false;
    }
    this.#expected.delete(id);
    if (this.hasBacklog) waiter.settle();
    else this.#waiters.set(id, waiter);
  }

  release(id: string, answer?: Answer): void {
    const waiter = this.#waiters.get(id);
    this.#expected.delete(id);
    this.#waiters.delete(id);
    if (waiter) waiter.settle(answer);
    else answer?.close?.();
  }

  skipBackoff(): void {
    this.#dueAt = 0;
    this.#mayPassGateway = true;
  }

  /** Takes a sign that the server may be back. Signs that prove wrong count for less and less. */
  hint(): void {
    const dueAt = this.#failedAt + FIRST_BACKOFF * 2 ** this.#wrongHints;
    if (!this.hasBacklog || dueAt >= this.#dueAt) return;
    this.#wrongHints++;
    this.#dueAt = dueAt;
    void this.run();
  }

  /** Resolves when nothing more can be sent now. */
  run(): Promise<void> {
    this.#runAgain = true;
    if (!this.#running) this.#needs.background((this.#running = this.#runWhileAsked()));
    return this.#running;
  }

  async #runWhileAsked(): Promise<void> {
    const lock = `steadyfetch outbox ${scope.registration.scope} ${this.#queue[1]}`;
    while (this.#runAgain) {
      this.#runAgain = false;
      clearTimeout(this.#timer);
      try {
        await navigator.locks.request(lock, () => this.#drain());
      } catch {
        // Storage failed. Whatever was sent and not recorded goes again, with the same key.
        this.#backOff();
        this.#stall(this.#dueAt);
      }
    }
    this.#running = undefined;
  }

  async #drain(): Promise<void> {
    const { store, sessionOf, isUserConfirmed } = this.#needs;
    const [user] = this.#queue;
    for (;;) {
      const write = await store.head(this.#queue);
      if (!write || this.#expected.has(write.id)) {
        this.hasBacklog = false;
        this.#dueAt = this.#failures = 0;
        // Whoever still waits has had their write removed.
        if (!write && !this.#runAgain)
          for (const id of this.#waiters.keys()) this.release(id, { response: Response.error() });
        return;
      }
      const dueAt = Math.max(this.#dueAt, this.#allowedAt(write));
      const mayHeal = write.metGateway || this.#needs.auth()?.refuses(write.url, write.status);
      if (write.state === 'paused' && !(mayHeal && this.#mayPassGateway)) return this.#stall();
      if (dueAt > clock.now()) return this.#stall(dueAt);

      if (!this.#waiters.has(write.id)) this.hasBacklog = true;
      const body = await store.body(write);
      const maySend = this.#waiters.has(write.id) || (await isUserConfirmed(user));
      const session = sessionOf(user);
      if (!session) return this.#stall();
      // The page that has not stated the user may close without a word.
      if (!maySend) return this.#stall(clock.now() + RECHECK_MS);
      // If the worker is stopped during the send, a page starts it again.
      this.#needs.wakeIn(2000);
      if (body) await this.#send(write, body, session);
      else await store.edit(user, write.id, () => null);
    }
  }

  /** `notBefore` is on the device's clock, which its user can set. So it is read once, and held to the wait asked for. */
  #allowedAt({ notBefore, askedWait = Infinity }: Write): number {
    if (!notBefore) return 0;
    if (this.#pause?.notBefore !== notBefore)
      this.#pause = { notBefore, until: clock.now() + Math.min(notBefore - Date.now(), askedWait) };
    return this.#pause.until;
  }

  #callFor(write: Write, body: ArrayBuffer, session: Session, signal: AbortSignal, waiter?: Waiter): Call {
    const { url, method, init, compress } = write;
    const call = waiter
      ? withHeaders(waiter.call, Object.fromEntries(init!.headers))
      : // A redirect on a replay is most likely a sign-in page, and must not be taken for a delivery.
        this.#needs.ownCall(new Request(url, { ...init, method, redirect: 'manual' }), session, body);
    const timeout =
      write.timeout || Math.min(MAX_DELAY, SEND_MS * Math.min(write.attempts + 1, 10) + write.size / BYTES_PER_MS);
    return {
      ...call,
      // The write is ours now: neither an abort nor a deadline takes it back.
      signal,
      session,
      attempts: new Attempts(1),
      // A replay is the user's own work, and the page's next write waits behind it.
      priority: waiter ? call.priority : 'auto',
      options: {
        ...call.options,
        compress,
        timeout,
        cache: false,
        waitForNetwork: false,
        ...(!waiter && { maxResponseSize: false }),
      },
    };
  }

  async #send(write: Write, body: ArrayBuffer, session: Session): Promise<void> {
    const { store, deliver, announce } = this.#needs;
    const waiter = this.#waiters.get(write.id);
    // A send that a worker began and never recorded can only be that of the oldest write, or of the one sent last.
    const isRepeat = write.attempts > 0 || (!waiter && (this.#lastSent ?? write.id) === write.id);
    this.#lastSent = write.id;
    this.#mayPassGateway = false;
    // When its user goes, the send ends and the write waits for them.
    const sending = new AbortController();
    const stopListening = session.onEnd(() => sending.abort());
    const answer = await deliver(this.#callFor(write, body, session, sending.signal, waiter)).catch(() => undefined);
    // An answer that has come is not cut.
    stopListening();
    const response = answer?.response;
    // A refusal that no page is left to deal with must not end the write.
    if (answer?.awaitsSignIn && waiter && !(await scope.clients.get(waiter.call.client!))) this.release(write.id);
    const metGateway = await isFromGateway(write, response, !!waiter);
    const state = stateAfter(write, response, {
      isLive: this.#waiters.has(write.id),
      isRepeat,
      metGateway,
      awaitsSignIn: answer?.awaitsSignIn,
      isRetryable: !!answer?.retryableBy,
    });
    const isFinal = state === 'delivered' || state === 'rejected';

    const summarizing = isFinal ? summarize(response!.clone()) : undefined;
    // A stream reaches the page at once. Any other answer is recorded first, so that the page finds its entry settled.
    if (isFinal && !answer!.chunks && response!.body) this.release(write.id, answer);
    const summary = await summarizing;
    try {
      const edited = await store.edit(write.user, write.id, (latest) => {
        // New headers that arrived during the send may be just what a 401 asks for.
        const isRenewed = state === 'paused' && `${latest.init?.headers}` !== `${write.init!.headers}`;
        // A portal that redirected the live send redirects the replay too, which does not follow it.
        const isStillBehind = latest.metGateway && (!response || response.type === 'opaqueredirect');
        return withOutcome(
          { ...latest, metGateway: metGateway || isStillBehind },
          isRenewed ? 'pending' : state,
          response,
          summary,
        );
      });
      edited.forEach(announce);
    } finally {
      if (isFinal) this.release(write.id, answer);
      else answer?.close?.();
    }

    if (state === 'pending') this.#backOff();
    else this.#failures = this.#wrongHints = 0;
  }

  #backOff(): void {
    const backoff = Math.min(LONGEST_BACKOFF, FIRST_BACKOFF * BACKOFF_GROWTH ** this.#failures++);
    this.#failedAt = clock.now();
    this.#dueAt = this.#failedAt + backoff * (0.8 + 0.2 * Math.random());
  }

  /** The queue cannot move now, so every waiting page gets its 202. */
  #stall(until?: number): void {
    this.hasBacklog = true;
    for (const id of this.#waiters.keys()) this.release(id);
    if (until === undefined) return;
    const ms = Math.max(1, until - clock.now());
    this.#timer = setTimeout(() => this.run(), ms);
    this.#needs.wakeIn(ms);
  }
}
