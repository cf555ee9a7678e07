// Where attempts wait for the network, outside the queue and with no slot.
import { type Call, routeOf } from '../call.js';
import type { Clock } from '../clock.js';
import { isRepeatable } from '../http/methods.js';
import { jitter } from './backoff.js';
import { type Gaps, PROBE_MS } from './gaps.js';
import { firstRankOf, inOrder, type Ticket } from './slots.js';

export interface RoomNeeds {
  clock: Clock;
  random(): number;
  gaps: Gaps;
  hasOpenAttempt(origin: string): boolean;
  /** Sends the ticket on to its origin's slots. */
  admit(ticket: Ticket): void;
  onExpiry(): void;
}

export class WaitingRoom {
  readonly #needs: RoomNeeds;
  /** Each with the function that cancels its timer. */
  readonly #tickets = new Map<Ticket, () => void>();
  readonly #excused = new WeakSet<Ticket>();
  #cancelScouting?: () => void;

  constructor(needs: RoomNeeds) {
    this.#needs = needs;
  }

  get isEmpty(): boolean {
    return !this.#tickets.size;
  }

  /** Keeps the ticket if it must wait, and tells whether it did. */
  detain(ticket: Ticket): boolean {
    const { gaps, clock } = this.#needs;
    if ((!gaps.isOpen && !gaps.check) || this.#excused.has(ticket)) return false;
    const { call } = ticket;
    const left = gaps.waitLeft(call);
    if (left !== undefined && this.#mayTry(call)) return false;
    if (left || (call.attempts.made && call.copyAfter === undefined)) gaps.refundOrEnd(call);
    const wait = left ?? gaps.waitForCheck(call);
    if (!wait || !call.attempts.hasMore) return false;

    // After the gap, the order is that in which the requests were made. Only a copy stays ahead, since the
    // attempt that it joins may hold the very slot that the others need.
    if (!call.attempts.isAnyAlive) ticket.rank = firstRankOf(call);
    this.#tickets.set(
      ticket,
      clock.after(wait + 1, () => this.#expire(ticket)),
    );
    this.#armScouting();
    call.attempts.hasWaited ||= !!left;
    if (left) call.onSetback?.();
    return true;
  }

  /** Tells whether the ticket was here. */
  leave(ticket: Ticket): boolean {
    this.#tickets.get(ticket)?.();
    if (!this.#tickets.delete(ticket)) return false;
    if (this.isEmpty) {
      this.#cancelScouting?.();
      this.#cancelScouting = undefined;
    }
    return true;
  }

  /** Lets go, in order, all that need not wait any more. */
  review(): void {
    for (const ticket of [...this.#tickets.keys()].sort(inOrder)) this.#release(ticket);
  }

  /**
   * Any request gets its first send to a host that the gap is not known to concern. A read gets one try at each other
   * host too, since the browser's cache may have the answer. In silence a try keeps a connection that the browser is
   * slow to reopen, so there it goes alone, unless it is for a file.
   */
  #mayTry(call: Call): boolean {
    const { isWrite, attempts, request, origin } = call;
    const { gaps, hasOpenAttempt } = this.#needs;
    if (attempts.hasTried(routeOf(call))) return false;
    if (gaps.mayBeInReach(origin)) return true;
    if (isWrite) return false;
    return !gaps.isSilent || !!request.destination || !hasOpenAttempt(origin);
  }

  #release(ticket: Ticket): void {
    if (this.leave(ticket) && !this.detain(ticket)) this.#needs.admit(ticket);
  }

  #expire(ticket: Ticket): void {
    if (!this.#needs.gaps.isOpen) this.#excused.add(ticket);
    this.#release(ticket);
    if (this.isEmpty) this.#needs.onExpiry();
  }

  #armScouting(): void {
    const { clock, random } = this.#needs;
    this.#cancelScouting ??= clock.after(PROBE_MS * jitter(random), () => this.#sendScouts());
  }

  /** Where no probe speaks for an origin, its oldest waiting read is the probe. A slow one holds up no other. */
  #sendScouts(): void {
    const { gaps, admit, hasOpenAttempt } = this.#needs;
    this.#cancelScouting = undefined;
    const tickets = gaps.isOpen && !gaps.isSilent ? [...this.#tickets.keys()].sort(inOrder) : [];
    // With nothing else to find the network's return, a write is better sent than kept to the end.
    const lastResort = gaps.isProbing ? [] : tickets.filter(({ call }) => !hasOpenAttempt(call.origin));
    const tried = new Set<string>();
    for (const ticket of [...tickets.filter(({ call }) => isRepeatable(call)), ...lastResort]) {
      const { origin } = ticket.call;
      if (gaps.isProbed(origin) || tried.has(origin) || !this.leave(ticket)) continue;
      tried.add(origin);
      this.#excused.add(ticket);
      admit(ticket);
    }
    if (!this.isEmpty) this.#armScouting();
  }
}
