import type { Settings } from '../config/settings.js';
import { type Answer, type Attempt, type Call, type Handler, isFailure, type Policy, WITHDRAWN } from '../core/call.js';
import type { Clock } from '../core/clock.js';
import { SteadyError } from '../core/error.js';
import type { Stats } from '../core/events.js';
import { retryAfter } from '../core/http-time.js';
import { afterBody, type Branch, branch, onAbort } from '../core/signals.js';
import { rankOf, Slots, type Ticket } from './slots.js';

const HTTP1_SLOTS = 6;
const MULTIPLEXED_SLOTS = 100;
/** How long a body that is still streaming keeps its slot. */
const STREAM_TENURE = 10_000;

interface Needs {
  clock: Clock;
  random(): number;
  stats: Stats;
  /** Present in a browser. */
  home?: string;
  settings(): Settings;
  usesHttp1(origin: string): boolean;
}

export interface Queue {
  policy: Policy;
  /** Starts what a raised `concurrency` allows. */
  refresh(): void;
}

const queueFull = (maxQueue: number): SteadyError =>
  new SteadyError(
    'queue-full',
    `The queue is full: maxQueue is ${maxQueue}.`,
    'Make fewer requests at once, or raise maxQueue or concurrency.',
  );

/** Gives each attempt a slot of its origin, which it keeps until its body has ended. */
export function queue({ clock, random, stats, settings, usesHttp1, home }: Needs): Queue {
  const origins = new Map<string, Slots>();
  let waitingRequests = 0;

  function slotsOf(origin: string): Slots {
    let slots = origins.get(origin);
    if (!slots) {
      const limit = (ahead: number, head?: Call): number => {
        const { concurrency } = settings();
        if (concurrency !== 'auto') return concurrency;
        if (!usesHttp1(origin)) return MULTIPLEXED_SLOTS;
        // A browser keeps to six connections by itself, but a wait in its queue would count toward a stated time.
        const mayWait = home && head?.options.timeout === false && typeof head.options.race !== 'number';
        return HTTP1_SLOTS + (mayWait ? ahead : 0);
      };
      slots = new Slots(clock, limit, () => origins.get(origin) === slots && origins.delete(origin));
      origins.set(origin, slots);
    }
    return slots;
  }

  function announce({ sends, copyAfter, emit }: Call): number {
    const attempt = ++sends.made;
    sends.left--;
    stats.attempts++;
    if (copyAfter !== undefined) {
      stats.races++;
      emit('race', { attempt, delay: copyAfter });
    } else if (attempt > 1) stats.retries++;
    emit('attempt', { attempt });
    return attempt;
  }

  function obeyRetryAfter(ticket: Ticket, answer: Answer): void {
    const { call } = ticket;
    const { enabled, maxRetryAfter } = call.options.retry;
    const wait = enabled && isFailure(call, answer) && retryAfter(answer.response, clock.now());
    // The jitter keeps many clients from all returning in the same instant.
    if (wait && wait <= maxRetryAfter) slotsOf(call.origin).pause(ticket, wait * (1 + random() / 10));
  }

  async function occupy(next: Handler, slots: Slots, ticket: Ticket, connection: Branch): Promise<Answer> {
    const { call } = ticket;
    const { sends } = call;
    // The browser's cache makes a second identical GET wait for the first, unless it is told to stay out.
    const cacheMode = sends.live || call.copyAfter !== undefined ? 'no-store' : call.cacheMode;
    const attempt: Attempt = {
      number: announce(call),
      activeAt: clock.now(),
      markOverdue() {
        ticket.overdue = true;
        slots.dispatch();
      },
    };
    const onOutcome = call.onSend?.(attempt);
    sends.live++;
    stats.inFlight++;

    let holding = true;
    const release = (): void => {
      if (!holding) return;
      holding = false;
      stats.inFlight--;
      slots.leave(ticket);
    };
    let answer: Answer | undefined;
    try {
      answer = await next({ ...call, signal: connection.signal, cacheMode, attempt });
      obeyRetryAfter(ticket, answer);
      return { ...answer, attempt: attempt.number, close: answer.ended && (() => connection.abort(WITHDRAWN)) };
    } catch (error) {
      connection.abort(error);
      throw error;
    } finally {
      sends.live--;
      onOutcome?.(answer);
      // Nothing may displace an attempt that has answered.
      if (answer) ticket.overdue = false;
      const cancelTenure = answer?.ended && clock.after(STREAM_TENURE, release, true);
      afterBody(answer, () => {
        cancelTenure?.();
        connection.detach();
        release();
      });
    }
  }

  const policy: Policy = (next) => (call) =>
    new Promise((resolve, reject) => {
      const isNew = call.sends.made === 0;
      if (isNew) call.emit('queued');
      call.signal.throwIfAborted();
      const slots = slotsOf(call.origin);
      let connection: Branch | undefined;
      let waiting = true;

      const stopWaiting = (): void => {
        waiting = false;
        stopListening();
        stats.queued--;
        if (isNew) waitingRequests--;
      };
      const refuse = (reason: unknown): void => {
        stopWaiting();
        slots.leave(ticket);
        reject(reason);
      };
      const ticket: Ticket = {
        call,
        rank: rankOf(call),
        start() {
          if (call.signal.aborted) return refuse(call.signal.reason);
          if (call.sends.left <= 0) return refuse(WITHDRAWN);
          stopWaiting();
          connection = branch(call.signal);
          resolve(occupy(next, slots, ticket, connection));
        },
        displace: () => connection!.abort(WITHDRAWN),
      };

      stats.queued++;
      if (isNew) waitingRequests++;
      const stopListening = onAbort(call.signal, () => refuse(call.signal.reason));
      slots.enter(ticket);
      const { maxQueue } = settings();
      if (waiting && isNew && waitingRequests > maxQueue) refuse(queueFull(maxQueue));
    });

  return { policy, refresh: () => origins.forEach((slots) => slots.dispatch()) };
}
