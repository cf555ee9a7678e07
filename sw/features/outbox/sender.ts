import type { AuthRules } from '../../../src/core/config/auth.js';
import type { Session } from '../../../src/core/identity/session.js';
import { monotonicClock as clock } from '../../../src/system.js';
import { scope } from '../../core/scope.js';
import type { Write } from '../../core/store/schema.js';
import { unknownOf } from './dependents.js';
import { Lifeline, type LifelineNeeds } from './lifeline.js';
import type { QueueKey } from './queues.js';
import { Sending, type SendingNeeds, type Turn } from './sending.js';
import { type Waiter, Waiters } from './waiters.js';

const FIRST_BACKOFF = 500;
const BACKOFF_GROWTH = 1.6;
const LONGEST_BACKOFF = 30_000;
const RECHECK_MS = 5000;

export interface SenderNeeds extends SendingNeeds, LifelineNeeds {
  auth(): AuthRules | undefined;
  /** Present while this user is the one last stated. */
  sessionOf(user: string): Session | undefined;
  /** Whether the cookies can be trusted to be this user's. */
  isUserConfirmed(user: string): Promise<boolean>;
  /** A write has been delivered or rejected, which may concern those of other queues. */
  onEnded(write: Write): Promise<unknown>;
  /** Asks to be woken in so many ms, even if the worker has been stopped by then. */
  wakeIn(ms: number): void;
  background(work: Promise<unknown>): void;
}

/** Sends the writes of one queue, oldest first and one at a time. */
export class Sender {
  readonly queue: QueueKey;
  readonly lifeline: Lifeline;
  readonly #needs: SenderNeeds;
  readonly #waiters = new Waiters();
  /** The writes that may be in the store already, though their pages do not wait here yet. */
  readonly #expected = new Set<string>();
  /** The writes that a command is changing, once for each command. */
  readonly #held: string[] = [];
  /** The write whose turn it is, from when it is read until its outcome is recorded. */
  #current?: { id: string; controller: AbortController; ended: Promise<unknown> };
  #running?: Promise<void>;
  #runAgain = false;
  #timer?: ReturnType<typeof setTimeout>;
  #wakesAt?: number;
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
    this.queue = queue;
    this.#needs = needs;
    this.lifeline = new Lifeline(needs);
  }

  get isBusy(): boolean {
    return this.hasBacklog || !this.#waiters.isEmpty;
  }

  /** Present until nothing more can be sent now. */
  get running(): Promise<void> | undefined {
    return this.#running;
  }

  /** By `Date.now()`, if the oldest write waits for a time. */
  get nextTryAt(): number | undefined {
    return this.#wakesAt && Math.round(Date.now() + this.#wakesAt - clock.now());
  }

  isSending(id: string): boolean {
    return this.#current?.id === id;
  }

  /** Leaves a write that is being stored alone until `admit` or `unexpect`, lest it be sent as a replay. */
  expect(id: string): void {
    this.#expected.add(id);
  }

  unexpect(id: string): void {
    this.#expected.delete(id);
  }

  /** The waiter gets the real answer if all that is ahead of it is going through right now. */
  async admit(id: string, waiter: Waiter): Promise<void> {
    if (this.hasBacklog) {
      // The last write of the backlog may have been delivered a moment ago.
      const oldest = await this.#needs.store.head(this.queue).catch(() => undefined);
      if (oldest?.id === id) this.hasBacklog = false;
    }
    this.#expected.delete(id);
    if (this.hasBacklog) waiter.settle();
    else this.#waiters.add(id, waiter);
  }

  /** Gives this write's page its 202, or else every page. The writes go on. */
  giveReceipt(id?: string): void {
    this.hasBacklog ||= id ? this.#waiters.has(id) : !this.#waiters.isEmpty;
    if (id) this.#waiters.release(id);
    else this.#waiters.releaseAll();
  }

  /** For a write that has been removed, so that it is owed neither an answer nor a 202. */
  fail(id: string): void {
    this.#waiters.release(id, { response: Response.error() });
  }

  /** Ends any send of this write, and begins none until `work` is done. */
  async holding<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
    this.#held.push(id);
    try {
      if (this.#current?.id === id) {
        this.#current.controller.abort();
        await this.#current.ended.catch(() => {});
      }
      return await work();
    } finally {
      this.#held.splice(this.#held.indexOf(id), 1);
      void this.run();
    }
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
    const lock = `steadyfetch outbox ${scope.registration.scope} ${this.queue[1]}`;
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
    const { store, relations, auth, courier } = this.#needs;
    for (;;) {
      const write = await store.head(this.queue);
      if (!write || this.#expected.has(write.id)) {
        this.hasBacklog = false;
        this.#dueAt = this.#failures = 0;
        this.#wakesAt = undefined;
        // Whoever still waits has had their write removed.
        if (!write && !this.#runAgain) this.#waiters.releaseAll(() => ({ response: Response.error() }));
        return;
      }
      const awaitsCreate = unknownOf(write.standIns).length > 0;
      if (awaitsCreate && (await relations.follow(write))) continue;
      if (awaitsCreate || (write.upload && !courier())) return this.#stall();
      const dueAt = Math.max(this.#dueAt, this.#allowedAt(write));
      const mayHeal = write.metGateway || auth()?.refuses(write.url, write.meantStatus ?? write.status);
      if (write.state === 'paused' && !(mayHeal && this.#mayPassGateway)) return this.#stall();
      if (dueAt > clock.now()) return this.#stall(dueAt);
      if (this.#held.includes(write.id)) return;

      this.#wakesAt = undefined;
      const controller = new AbortController();
      const ended = this.#takeTurn(write, controller);
      this.#current = { id: write.id, controller, ended };
      if (!(await ended.finally(() => (this.#current = undefined)))) return;
    }
  }

  /** Resolves with whether the queue may move on. */
  async #takeTurn(write: Write, controller: AbortController): Promise<boolean> {
    const { store, sessionOf, isUserConfirmed } = this.#needs;
    const { id, user } = write;
    if (!this.#waiters.has(id)) this.hasBacklog = true;
    const [body, maySend] = await Promise.all([store.body(write), this.#waiters.has(id) || isUserConfirmed(user)]);
    const session = sessionOf(user);
    if (controller.signal.aborted) return true;
    if (!session || !maySend) {
      // The page that has not stated the user may close without a word.
      this.#stall(session && clock.now() + RECHECK_MS);
      return false;
    }
    // If the worker is stopped during the send, a page starts it again.
    this.#needs.wakeIn(2000);
    // When its user goes, the send ends and the write waits for them.
    const stopListening = session.onEnd(() => controller.abort());
    if (body) await this.#send({ write, body, session, signal: controller.signal }).finally(stopListening);
    else await store.edit(user, id, () => null).finally(stopListening);
    return true;
  }

  /** `notBefore` is on the device's clock, which its user can set. So it is read once, and held to the wait asked for. */
  #allowedAt({ notBefore, askedWait = Infinity }: Write): number {
    if (!notBefore) return 0;
    if (this.#pause?.notBefore !== notBefore)
      this.#pause = { notBefore, until: clock.now() + Math.min(notBefore - Date.now(), askedWait) };
    return this.#pause.until;
  }

  async #send(turn: Pick<Turn, 'write' | 'body' | 'session' | 'signal'>): Promise<void> {
    const { id, attempts } = turn.write;
    // A send that a worker began and never recorded can only be that of the oldest write, or of the one sent last.
    const isRepeat = attempts > 0 || (!this.#waiters.has(id) && (this.#lastSent ?? id) === id);
    this.#lastSent = id;
    this.#mayPassGateway = false;
    const whole = { ...turn, isRepeat, waiters: this.#waiters, lifeline: this.lifeline };
    const { write, wasCut, hasAdvanced } = await new Sending(this.#needs, whole).run();

    if (hasAdvanced || write?.state !== 'pending') this.#failures = this.#wrongHints = 0;
    if (write?.state === 'pending' && !wasCut) this.#backOff();
    if (write && !write.line) await this.#needs.onEnded(write);
  }

  #backOff(): void {
    const backoff = Math.min(LONGEST_BACKOFF, FIRST_BACKOFF * BACKOFF_GROWTH ** this.#failures++);
    this.#failedAt = clock.now();
    this.#dueAt = this.#failedAt + backoff * (0.8 + 0.2 * Math.random());
  }

  /** The queue cannot move now, so every waiting page gets its 202. */
  #stall(until?: number): void {
    this.hasBacklog = true;
    this.#waiters.releaseAll();
    this.#wakesAt = until;
    if (until === undefined) return;
    const ms = Math.max(1, until - clock.now());
    this.#timer = setTimeout(() => this.run(), ms);
    this.#needs.wakeIn(ms);
  }
}
