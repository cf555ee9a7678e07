import type { Call } from '../call.js';
import { isEventSource, isNavigation } from '../http/browsers-own.js';
import { withoutOperation } from '../http/operation.js';
import { isPoll } from '../http/polls.js';
import { credentialOf } from '../identity/credentials.js';
import type { Transfer } from '../transfer.js';
import { Flow, UNWATCHED } from './link.js';
import { Pace } from './pace.js';
import { Pause } from './pause.js';
import { PriorityQueue } from './priority-queue.js';
import type { SilenceNeeds } from './silence.js';

/** What a browser opens to one HTTP/1.1 origin. */
const HTTP1_CONNECTIONS = 6;
const MULTIPLEXED_SLOTS = 100;
/** When other requests have kept every low one out for this long, the next slot goes to a low one. */
const STARVED_MS = 3000;
const STARVED_BACKLOGS = 10;

/** A copy that helps is answered within a new connection's round trips. Where it has not, the slots are stuck. */
const STUCK = { ms: 100, trips: 4, mostMs: 2000 };

/** Copies and retries go ahead of new requests, and those that were repeated before go ahead of them. */
const RANKS = { repeatedAgain: 0, repeated: 1, high: 2, auto: 3, lowRepeated: 4, low: 5 };

export const firstRankOf = ({ priority }: Call): number => RANKS[priority];

export function rankOf({ attempts: { made }, priority }: Call): number {
  if (!made) return RANKS[priority];
  if (priority === 'low') return RANKS.lowRepeated;
  return made > 1 ? RANKS.repeatedAgain : RANKS.repeated;
}

/** One attempt's claim to a slot. */
export interface Ticket {
  readonly call: Call;
  rank: number;
  overdue?: boolean;
  /** It was answered with `Retry-After`. */
  refused?: boolean;
  /** Called synchronously, so that no newcomer can take the slot in between. */
  start(transfer: Transfer): void;
  /** Aborts the attempt, whose slot has gone to its own copy, or as a copy to another request. */
  displace(): void;
}

export const inOrder = (a: Ticket, b: Ticket): number =>
  a.rank - b.rank || a.call.attempts.serial - b.call.attempts.serial;

export interface SlotNeeds extends SilenceNeeds {
  isInBrowser: boolean;
  concurrency(): number | 'auto';
  wasCalmSince(time: number): boolean;
  mayBeSilentSince(time: number): boolean;
  /** Takes a ticket that must wait for the network, and tells whether it did. */
  detain(ticket: Ticket): boolean;
  onIdle(): void;
}

/** One caller's limit does not stop another's. A limit is on the URL, whichever GraphQL operation has met it. */
const limitKeyOf = ({ call }: Ticket): string => `${withoutOperation(call.endpoint)} ${credentialOf(call)}`;

const isLow = ({ rank }: Ticket): boolean => rank >= RANKS.lowRepeated;

const needsNoSlot = (call: Call): boolean => isNavigation(call) || isEventSource(call) || isPoll(call);

/** The slots of one origin, and the attempts that wait for them. */
export class Slots {
  /** Oldest first. */
  readonly #holders = new Map<Ticket, Flow>();
  /** They hold no slot, though each has one of the browser's connections. */
  readonly #slotless = new Set<Ticket>();
  /** The holders that were sent beside a live attempt of their request. */
  readonly #copies = new Set<Ticket>();
  readonly #queue = new PriorityQueue<Ticket>();
  readonly #pauses = new Map<string, Pause<Ticket>>();
  readonly #needs: SlotNeeds;
  /** Since the origin was last idle: the first guess at an endpoint's allowance. */
  #answers = 0;
  #lowHolders = 0;
  /** Present while there are low requests. */
  #pace?: Pace;
  #lowServedAt = 0;
  #cancelStarvation?: () => void;
  /** When an attempt last left its slot by itself. */
  #freedAt = -Infinity;
  #cancelStuckWatch?: () => void;
  #isGranting = false;

  constructor(needs: SlotNeeds) {
    this.#needs = needs;
  }

  get hasOpenAttempt(): boolean {
    return this.#holders.size > 0;
  }

  enter(ticket: Ticket): void {
    // Its request has no sends left, so it is withdrawn at once and needs no slot.
    if (!ticket.call.attempts.hasMore) return ticket.start(UNWATCHED);
    if (needsNoSlot(ticket.call)) {
      this.#slotless.add(ticket);
      return ticket.start(UNWATCHED);
    }
    if (isLow(ticket) && !this.#pace) this.#lowServedAt = this.#now();
    this.#queue.add(ticket);
    this.dispatch();
  }

  /** Gives up a place in the queue, or a slot. */
  leave(ticket: Ticket): void {
    if (this.#slotless.delete(ticket)) return this.dispatch();
    const held = this.#release(ticket);
    if (held) {
      this.#answers++;
      this.#freedAt = this.#now();
    }
    const wasParked = this.#pauseOf(ticket)?.leave(ticket, held && !ticket.refused);
    // Of many answers that arrive together, one may be a refusal that should stop the next attempts.
    if (held && this.#queue.first() && this.#holders.size > MULTIPLEXED_SLOTS / 2)
      this.#needs.link.clock.after(0, () => this.dispatch());
    else if (held || this.#queue.delete(ticket) || wasParked) this.dispatch();
  }

  /** Holds back the attempts of the endpoint that has refused this one, for the same credential. */
  pause(ticket: Ticket, ms: number): void {
    const pause = this.#pauseOf(ticket) ?? new Pause(this.#needs.link.clock, this.#answers, () => this.dispatch());
    ticket.refused = true;
    this.#pauses.set(limitKeyOf(ticket), pause);
    pause.close(ms);
  }

  /** What is known of the link has changed, and with it which copies can be spared. */
  reviewCopies(): void {
    if (this.#copies.size) this.dispatch();
  }

  dispatch(): void {
    // A ticket may give its slot straight back, and thousands in a row would overflow the stack.
    if (this.#isGranting) return;
    this.#isGranting = true;
    try {
      this.#makeWayForFirstSends();
      do {
        for (let ticket; this.#holders.size < this.#limit() && (ticket = this.#takeNext());) this.#grant(ticket);
      } while (this.#breakDeadlock() || this.#passSlowHolders());
    } finally {
      this.#isGranting = false;
    }
    this.#watchStuckSlots();

    const isLowWaiting = !!this.#queue.first(RANKS.lowRepeated);
    if (isLowWaiting) this.#paceOfLow();
    this.#pace?.watch(isLowWaiting && this.#hasLowSlot() && !this.#pace.hasRoom);
    if (!isLowWaiting && !this.#lowHolders) this.#pace = undefined;
    this.#watchStarvation(isLowWaiting && !this.#lowHolders && !this.#isLowStarved());

    if (this.#queue.first()) return;
    for (const [key, { isIdle }] of this.#pauses) if (isIdle) this.#pauses.delete(key);
    if (!this.#holders.size && !this.#slotless.size && !this.#pauses.size) this.#needs.onIdle();
  }

  #now(): number {
    return this.#needs.link.clock.now();
  }

  #pauseOf(ticket: Ticket): Pause<Ticket> | undefined {
    return this.#pauses.size ? this.#pauses.get(limitKeyOf(ticket)) : undefined;
  }

  #paceOfLow(): Pace {
    return (this.#pace ??= new Pace(this.#needs, () => this.dispatch()));
  }

  #limit(): number {
    const concurrency = this.#needs.concurrency();
    if (concurrency !== 'auto') return concurrency;
    return this.#needs.path.usesHttp1 ? HTTP1_CONNECTIONS : MULTIPLEXED_SLOTS;
  }

  /** The connections that the browser will open. Any further attempt would only wait inside the browser. */
  #connections(): number {
    const { isInBrowser, path } = this.#needs;
    return isInBrowser && path.usesHttp1 !== false ? HTTP1_CONNECTIONS - this.#slotless.size : Infinity;
  }

  #vacancies(): number {
    return Math.min(this.#limit(), this.#connections()) - this.#holders.size;
  }

  /** Low requests leave the last slot to the others, and the browser's last connection unless they soon free it. */
  #hasFreeSlot(): boolean {
    const mayTakeLast = this.#pace?.areBrief && this.#needs.concurrency() === 'auto' && this.#connections() < Infinity;
    return !this.#holders.size || this.#vacancies() > (mayTakeLast ? 0 : 1);
  }

  /** On a congested link one image holds the others up for long, so it gets its turn that much more seldom. */
  #timeUntilStarved(): number {
    return this.#lowServedAt + Math.max(STARVED_MS, STARVED_BACKLOGS * this.#needs.link.backlog) - this.#now();
  }

  #isLowStarved(): boolean {
    return !!this.#pace && !this.#lowHolders && this.#timeUntilStarved() <= 0;
  }

  #hasLowSlot(): boolean {
    return this.#hasFreeSlot() || this.#isLowStarved();
  }

  /** The requests that keep the low ones out may never end. */
  #watchStarvation(mayStarve: boolean): void {
    this.#cancelStarvation?.();
    const left = Math.min(STARVED_MS, this.#timeUntilStarved());
    this.#cancelStarvation = mayStarve ? this.#needs.link.clock.after(left, () => this.dispatch()) : undefined;
  }

  #mayStart(ticket: Ticket): boolean {
    // A copy or a retry stands in for bytes that the window has counted already.
    return !isLow(ticket) || (this.#hasLowSlot() && (ticket.rank < RANKS.low || this.#paceOfLow().hasRoom));
  }

  #takeNext(): Ticket | undefined {
    const isLowStarved = this.#isLowStarved();
    for (;;) {
      const head = (isLowStarved && this.#queue.first(RANKS.lowRepeated)) || this.#queue.first();
      for (const pause of this.#pauses.values()) {
        const parked = pause.first();
        if (parked && parked.rank <= (head?.rank ?? Infinity) && pause.hasRoom && this.#mayStart(parked)) return parked;
      }
      if (!head || !this.#mayStart(head)) return undefined;
      if (this.#dequeue(head)) return head;
    }
  }

  /** Tells whether the ticket may go. If not, it now waits for the network or for the end of a pause. */
  #dequeue(ticket: Ticket): boolean {
    this.#queue.delete(ticket);
    if (this.#needs.detain(ticket)) return false;
    const pause = this.#pauseOf(ticket);
    if (!pause || pause.hasRoom) return true;
    pause.park(ticket);
    return false;
  }

  #grant(ticket: Ticket): void {
    const flow = new Flow(this.#needs.link, this.#needs.path, isLow(ticket));
    this.#holders.set(ticket, flow);
    if (ticket.call.attempts.isAnyAlive) this.#copies.add(ticket);
    if (flow.isLow) {
      this.#lowHolders++;
      this.#paceOfLow().add(flow);
    }
    this.#pauseOf(ticket)?.admit(ticket);
    ticket.start(flow);
  }

  /** Tells whether the ticket held a slot. */
  #release(ticket: Ticket): boolean {
    const flow = this.#holders.get(ticket);
    if (!flow) return false;
    this.#holders.delete(ticket);
    this.#copies.delete(ticket);
    flow.end(false);
    if (flow.isLow) {
      this.#lowHolders--;
      // Once starved, they keep the last slot until another request wants it.
      const first = this.#queue.first();
      if (this.#hasFreeSlot() || (first && !isLow(first))) this.#lowServedAt = this.#now();
      this.#pace!.delete(flow);
    }
    return true;
  }

  #nextFirstSend(): Ticket | undefined {
    const first = this.#queue.first(RANKS.high);
    return first?.rank === RANKS.lowRepeated ? this.#queue.first(RANKS.low) : first;
  }

  /** How long it is until no slot has come free for so long that they count as stuck. */
  #timeUntilStuck(): number {
    const patience = Math.min(STUCK.mostMs, STUCK.ms + STUCK.trips * (this.#needs.path.roundTrip ?? 0));
    return this.#freedAt + patience - this.#now();
  }

  /** The unanswered copies whose request has an earlier attempt to fall back on, oldest first. */
  #spareCopies(): Ticket[] {
    const holders = [...this.#holders];
    return [...this.#copies].filter((copy) => {
      const [earliest, { sentAt }] = holders.find(([{ call }]) => call.attempts === copy.call.attempts)!;
      const flow = this.#holders.get(copy)!;
      // What went into a gap is most likely lost, and then the copy is the request's real chance.
      const isCalm = this.#needs.wasCalmSince(copy.overdue ? flow.sentAt : sentAt);
      // On a silent link `race: 'auto'` sends few copies. One may be the first to get through, so it keeps its slot.
      const isScout = copy.call.options.race === 'auto' && this.#needs.mayBeSilentSince(sentAt);
      return earliest !== copy && isCalm && !isScout && flow.answeredAt === undefined;
    });
  }

  /** With no copies the browser would have had a connection for a first send, so stuck copies give theirs up. */
  #makeWayForFirstSends(): void {
    for (let first; this.#copies.size && this.#timeUntilStuck() <= 0 && (first = this.#nextFirstSend());) {
      const lacking = (isLow(first) ? 2 : 1) - this.#vacancies();
      const spare = lacking > 0 ? this.#spareCopies().slice(0, lacking) : [];
      if (spare.length < lacking || (isLow(first) && !this.#paceOfLow().hasRoom)) return;
      if (!this.#dequeue(first)) continue;
      for (const copy of spare) {
        this.#release(copy);
        copy.displace();
      }
      this.#grant(first);
    }
  }

  #watchStuckSlots(): void {
    this.#cancelStuckWatch?.();
    const left = this.#copies.size && this.#nextFirstSend() ? this.#timeUntilStuck() : 0;
    this.#cancelStuckWatch = left > 0 ? this.#needs.link.clock.after(left, () => this.dispatch()) : undefined;
  }

  /** Where the limit is only our own caution, overdue attempts in every slot still let one first send pass at a time. */
  #passSlowHolders(): boolean {
    const first = this.#nextFirstSend();
    if (!first || isLow(first) || this.#needs.concurrency() !== 'auto' || this.#connections() < Infinity) return false;
    for (const { overdue } of this.#holders.keys()) if (!overdue) return false;
    if (this.#dequeue(first)) this.#grant(first);
    return true;
  }

  /** If overdue attempts hold every slot, the oldest gives its slot to its own copy, once per request and gap. */
  #breakDeadlock(): boolean {
    if (!this.#queue.first()) return false;
    let areAllOverdue = true;
    for (const holder of this.#holders.keys()) {
      // Low requests cannot take the last slot, so for them it is enough that all of their kind are overdue.
      if (!holder.overdue && (isLow(holder) || !this.#lowHolders)) return false;
      areAllOverdue &&= !!holder.overdue;
    }

    const repeats = [RANKS.repeatedAgain, RANKS.repeated, RANKS.lowRepeated].flatMap((rank) => this.#queue.at(rank));
    for (const holder of this.#holders.keys()) {
      const { attempts } = holder.call;
      const copy = (areAllOverdue || isLow(holder)) && repeats.find(({ call }) => call.attempts === attempts);
      if (!copy || !attempts.hasMore || attempts.hasYielded || this.#pauseOf(holder)?.isClosed) continue;
      attempts.hasYielded = true;
      this.#release(holder);
      this.#queue.delete(copy);
      holder.displace();
      this.#grant(copy);
      return true;
    }
    return false;
  }
}
