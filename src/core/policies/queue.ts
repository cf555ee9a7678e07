import type { Answer } from '../answer.js';
import { type Attempt, WITHDRAWN } from '../attempts.js';
import { type Call, type Handler, type Policy, routeOf } from '../call.js';
import type { Settings } from '../config/settings.js';
import { SteadyError } from '../error.js';
import type { Rescuer, Stats } from '../events.js';
import { isFailure } from '../http/methods.js';
import { retryAfter } from '../http/time.js';
import { isBarred, isLastChance } from '../identity/gate.js';
import { userChanged } from '../identity/session.js';
import { UNWATCHED } from '../network/link.js';
import type { Network } from '../network/network.js';
import { rankOf, type Ticket } from '../network/slots.js';
import { afterBody, branch, type Branch, onAbort } from '../signals.js';
import type { Transfer } from '../transfer.js';

/** How long a body that is still streaming keeps its slot. */
const STREAM_TENURE = 10_000;

interface Needs {
  random(): number;
  stats: Stats;
  network: Network;
  settings(): Settings;
}

const queueFull = (maxQueue: number): SteadyError =>
  new SteadyError(
    'queue-full',
    `The queue is full: maxQueue is ${maxQueue}.`,
    'Make fewer requests at once, or raise maxQueue or concurrency.',
  );

function rescuerOf({ attempts, copyAfter }: Call, { number }: Attempt): Rescuer | undefined {
  if (attempts.hasWaited) return 'wait';
  if (copyAfter !== undefined) return 'race';
  return number > 1 ? 'retry' : undefined;
}

/** Gives each attempt a slot of its origin, which it keeps until its body has ended. */
export function queue({ random, stats, settings, network }: Needs): Policy {
  const { clock } = network;
  let waitingRequests = 0;

  function announce(call: Call): number {
    const { attempts, copyAfter, emit } = call;
    const attempt = attempts.begin(routeOf(call));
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
    if (wait && wait <= maxRetryAfter) network.slotsOf(call.origin).pause(ticket, wait * (1 + random() / 10));
  }

  async function occupy(next: Handler, ticket: Ticket, connection: Branch, transfer: Transfer): Promise<Answer> {
    const { call } = ticket;
    const { attempts } = call;
    // The browser's cache makes a second identical GET wait for the first, unless it is told to stay out.
    const cacheMode = attempts.isAnyAlive || call.copyAfter !== undefined ? 'no-store' : call.cacheMode;
    const attempt: Attempt = {
      number: announce(call),
      transfer,
      wasDisplaced: () => connection.signal.reason === WITHDRAWN,
      markOverdue() {
        ticket.overdue = true;
        network.slotsOf(call.origin).dispatch();
      },
    };
    const rescuedBy = rescuerOf(call, attempt);
    const onOutcome = call.onSend?.(attempt);
    stats.inFlight++;

    let holding = true;
    const release = (): void => {
      if (!holding) return;
      holding = false;
      stats.inFlight--;
      network.leave(ticket);
    };
    let answer: Answer | undefined;
    try {
      answer = await next({ ...call, signal: connection.signal, cacheMode, attempt });
      obeyRetryAfter(ticket, answer);
      const close = answer.ended && (() => connection.abort(WITHDRAWN));
      return { ...answer, attempt: attempt.number, rescuedBy, close };
    } catch (error) {
      connection.abort(error);
      throw error;
    } finally {
      attempts.end(attempt.number, !!answer);
      onOutcome?.(answer);
      // Nothing may displace an attempt that has answered.
      if (answer) ticket.overdue = false;
      if (answer?.ended) transfer.handOver();
      const cancelTenure = answer?.ended && clock.after(STREAM_TENURE, release, true);
      void answer?.unread?.then(release);
      afterBody(answer, () => {
        cancelTenure?.();
        connection.detach();
        transfer.end(!connection.signal.aborted);
        release();
      });
    }
  }

  return (next) => (call) =>
    new Promise((resolve, reject) => {
      const isNew = call.attempts.made === 0;
      if (isNew) call.emit('queued');
      call.signal.throwIfAborted();
      let connection: Branch | undefined;
      let waiting = true;

      const stopWaiting = (): void => {
        waiting = false;
        stopListening();
        stopFollowing?.();
        stats.queued--;
        if (isNew) waitingRequests--;
      };
      const refuse = (reason: unknown): void => {
        stopWaiting();
        network.leave(ticket);
        reject(reason);
      };
      const ticket: Ticket = {
        call,
        rank: rankOf(call),
        start(transfer) {
          if (call.signal.aborted) return refuse(call.signal.reason);
          if (!call.attempts.hasMore) return refuse(WITHDRAWN);
          stopWaiting();
          connection = branch(call.signal);
          resolve(occupy(next, ticket, connection, transfer));
        },
        displace: () => connection!.abort(WITHDRAWN),
      };

      stats.queued++;
      if (isNew) waitingRequests++;
      const stopListening = onAbort(call.signal, () => refuse(call.signal.reason));
      /** With no worker the browser would have sent it by now, with the cookies of its own user. */
      const goNow = (): void => {
        if (isBarred(call, call.attempts.made + 1)) return refuse(call.attempts.isAnyAlive ? WITHDRAWN : userChanged());
        network.leave(ticket);
        ticket.start(UNWATCHED);
      };
      const stopFollowing = call.session.isBound ? call.session.onEnd(goNow) : undefined;
      if (isLastChance(call)) return goNow();
      network.enter(ticket);
      const { maxQueue } = settings();
      if (waiting && isNew && waitingRequests > maxQueue) refuse(queueFull(maxQueue));
    });
}
