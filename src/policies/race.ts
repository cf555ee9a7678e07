import { type Attempt, Contest } from '../core/attempts.js';
import type { Answer, Call, Handler, Policy } from '../core/call.js';
import type { Clock } from '../core/clock.js';
import type { Branch } from '../core/signals.js';
import { isDeclaredRepeatable, isFailure, isRepeatable } from '../http/methods.js';
import { LEAST_DELAY, UNKNOWN_DELAY } from '../network/latencies.js';
import type { Network } from '../network/network.js';

/** If a copy is late as well, the endpoint is more likely slow than unlucky. */
const DELAY_GROWTH = 3;

interface Needs {
  clock: Clock;
  network: Network;
}

function mayRace(call: Call): boolean {
  const { race } = call.options;
  if (race === false || call.request.mode === 'navigate') return false;
  if (/^(GET|HEAD)$/.test(call.request.method)) return isRepeatable(call);
  return race !== 'auto' && isDeclaredRepeatable(call);
}

function runRace({ clock, network: { latencies } }: Needs, next: Handler, call: Call, contest: Contest): void {
  const { race } = call.options;
  const raced = mayRace(call);
  const learns = raced && race === 'auto';
  let copies = 0;

  // An attempt that is never raced still turns overdue, so that it does not stop others from giving up their slots.
  const patience = (): number => {
    if (learns) return latencies.delayFor(call.endpoint) * DELAY_GROWTH ** copies;
    return raced ? (race as number) : UNKNOWN_DELAY;
  };

  function watch(runner: Branch, attempt: Attempt): (answer?: Answer) => void {
    const sentAt = clock.now();
    let copy: Branch | undefined;
    if (learns) latencies.countSend();
    let cancelTimer = clock.after(learns ? LEAST_DELAY : patience(), checkLateness);

    function checkLateness(): void {
      const delay = patience();
      // A copy of what waits behind our own bytes would only add to them.
      const quietFor = attempt.transfer.silence(learns ? delay : undefined);
      // Meanwhile other answers may earn a copy, or show that the endpoint is quicker than was thought.
      const checkAgain = (atLatest = Infinity): void => {
        cancelTimer = clock.after(Math.min(atLatest, LEAST_DELAY + quietFor / 4), checkLateness);
      };
      if (quietFor < delay) return checkAgain(delay - quietFor);
      if (raced && call.attempts.hasMore) {
        if (!learns || latencies.spendCopy(sentAt)) copy = start(delay);
        else checkAgain();
      }
      attempt.markOverdue();
    }

    return (answer) => {
      cancelTimer();
      if (!answer || !contest.has(runner)) return;
      if (!isFailure(call, answer)) {
        if (learns) latencies.record(call.endpoint, clock.now() - sentAt, !!copy);
        contest.declareWinner(runner);
      } else if (copy && call.attempts.made === attempt.number) {
        // The retry replaces a copy that still waits for a slot.
        contest.withdraw(copy);
      }
    };
  }

  function start(copyAfter?: number): Branch {
    if (copyAfter !== undefined) copies++;
    return contest.enter((runner) =>
      next({ ...call, signal: runner.signal, copyAfter, onSend: (attempt) => watch(runner, attempt) }),
    );
  }

  start();
}

/** Sends a copy beside a late attempt. The first good answer wins; a failure waits for the others. */
export function race(needs: Needs): Policy {
  return (next) => (call) =>
    new Promise((resolve, reject) => runRace(needs, next, call, new Contest(call.signal, resolve, reject)));
}
