import {
  type Answer,
  type Attempt,
  type Call,
  type Handler,
  isDeclaredRepeatable,
  isFailure,
  isRepeatable,
  type Policy,
  WITHDRAWN,
} from '../core/call.js';
import type { Clock } from '../core/clock.js';
import { type Branch, branch, finallyAfterBody } from '../core/signals.js';
import { type Latencies, LEAST_DELAY, UNKNOWN_DELAY } from './latencies.js';

/** If a copy is late as well, the endpoint is more likely slow than unlucky. */
const DELAY_GROWTH = 3;

interface Needs {
  clock: Clock;
  latencies: Latencies;
}

function mayRace(call: Call): boolean {
  const { race } = call.options;
  if (race === false || call.request.mode === 'navigate') return false;
  if (/^(GET|HEAD)$/.test(call.request.method)) return isRepeatable(call);
  return race !== 'auto' && isDeclaredRepeatable(call);
}

function runRace({ clock, latencies }: Needs, next: Handler, call: Call): Promise<Answer> {
  const { race } = call.options;
  const raced = mayRace(call);
  const learns = raced && race === 'auto';
  const runners = new Set<Branch>();
  let copies = 0;
  let lastResponse: Answer | undefined;
  let lastError: unknown;

  // An attempt that is never raced still turns overdue, so that it does not stop others from giving up their slots.
  const patience = (): number => {
    if (learns) return latencies.delayFor(call.endpoint) * DELAY_GROWTH ** copies;
    return raced ? (race as number) : UNKNOWN_DELAY;
  };

  return new Promise((resolve, reject) => {
    function watch(runner: Branch, attempt: Attempt): (answer?: Answer) => void {
      const sentAt = clock.now();
      let copy: Branch | undefined;
      if (learns) latencies.countSend();
      let cancelTimer = clock.after(learns ? LEAST_DELAY : patience(), checkLateness);

      function checkLateness(): void {
        const delay = patience();
        const quietFor = clock.now() - attempt.activeAt;
        // Meanwhile other answers may earn a copy, or show that the endpoint is quicker than was thought.
        const checkAgain = (atLatest = Infinity): void => {
          cancelTimer = clock.after(Math.min(atLatest, LEAST_DELAY + quietFor / 4), checkLateness);
        };
        if (quietFor < delay) return checkAgain(delay - quietFor);
        if (raced && call.sends.left > 0) {
          if (!learns || latencies.spendCopy(sentAt)) copy = start(delay);
          else checkAgain();
        }
        attempt.markOverdue();
      }

      return (answer) => {
        cancelTimer();
        if (!answer || !runners.has(runner)) return;
        const isGood = !isFailure(call, answer);
        if (learns && isGood) latencies.record(call.endpoint, clock.now() - sentAt, !!copy);
        // Now, or this slot would go to a copy that still waits for one. After a failure, the retry replaces that copy.
        for (const other of runners) {
          const isNeedless = isGood ? other !== runner : other === copy && call.sends.made === attempt.number;
          if (isNeedless && runners.delete(other)) other.abort(WITHDRAWN);
        }
      };
    }

    function finish(runner: Branch, answer?: Answer): void {
      if (!runners.delete(runner)) return answer?.close?.();
      if (answer) {
        lastResponse?.close?.();
        lastResponse = answer;
      }
      if (runners.size) return;
      if (call.signal.aborted) reject(call.signal.reason);
      else if (lastResponse) resolve(lastResponse);
      else reject(lastError);
    }

    function start(copyAfter?: number): Branch {
      const runner = branch(call.signal);
      runners.add(runner);
      if (copyAfter !== undefined) copies++;
      const onSend: Call['onSend'] = (attempt) => watch(runner, attempt);
      finallyAfterBody(next({ ...call, signal: runner.signal, copyAfter, onSend }), runner.detach).then(
        (answer) => finish(runner, answer),
        (error) => {
          if (error !== WITHDRAWN) lastError = error;
          finish(runner);
        },
      );
      return runner;
    }

    start();
  });
}

/** Sends a copy beside a late attempt. The first good answer wins; a failure waits for the others. */
export function race(needs: Needs): Policy {
  return (next) => (call) => runRace(needs, next, call);
}
