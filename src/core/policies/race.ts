import type { Answer } from '../answer.js';
import type { Attempt } from '../attempts.js';
import type { Call, Handler, Policy } from '../call.js';
import { Contest } from '../contest.js';
import { isDeclaredRepeatable, isFailure, isRepeatable } from '../http/methods.js';
import { isPoll } from '../http/polls.js';
import { LEAST_DELAY, UNKNOWN_DELAY } from '../network/latencies.js';
import type { Network } from '../network/network.js';
import type { Branch } from '../signals.js';

/** If a copy is late as well, the endpoint is more likely slow than unlucky. */
const DELAY_GROWTH = 3;
/** If the endpoint answers others meanwhile, a late copy has more likely taken another dead connection. */
const UNLUCKY_GROWTH = 1.5;
/** The wait at an unknown endpoint that other hosts serve too. With a new connection on 4G after it, the answer is within 2 s. */
const OTHER_HOST_DELAY = 1200;

function mayRace(call: Call): boolean {
  const { race } = call.options;
  if (race === false || call.request.mode === 'navigate') return false;
  if (!call.isWrite && call.request.method !== 'OPTIONS') return isRepeatable(call);
  return race !== 'auto' && isDeclaredRepeatable(call);
}

const isRefusal = ({ response: { status } }: Answer): boolean => status >= 400 && status < 500;

function runRace(network: Network, next: Handler, call: Call, contest: Contest): void {
  const { clock, latencies, gaps, unraced } = network;
  const { race } = call.options;
  const mayBePoll = isPoll(call) || (race === 'auto' && !call.hosts && unraced.has(call.endpoint));
  const raced = !mayBePoll && mayRace(call);
  const learns = raced && race === 'auto';
  const trial = learns && !call.hosts ? unraced.trialOf(call) : undefined;
  let copies = 0;
  /** For each live attempt, oldest first: the function that has it watched for lateness once more. */
  const rewatchers = new Set<() => void>();

  // An attempt that is never raced still turns overdue, so that it does not stop others from giving up their slots.
  const patience = (sentAt: number): number => {
    if (!learns) return raced ? (race as number) : UNKNOWN_DELAY;
    // Copies that a gap has swallowed say nothing of the endpoint.
    if (gaps.hasSwallowed(call, sentAt)) copies = 0;
    const usual = latencies.delayFor(call.endpoint, call.hosts && OTHER_HOST_DELAY);
    const answersOthers = latencies.hasAnsweredSince(call.endpoint, sentAt);
    const growth = answersOthers ? UNLUCKY_GROWTH : DELAY_GROWTH;
    return Math.max(Math.round(usual * growth ** copies), unraced.leastDelay(call.endpoint, answersOthers));
  };

  function mayCopy(sentAt: number): boolean {
    const verdict = network.judgeCopy(call, sentAt);
    return verdict ? verdict === 'free' : !learns || (!unraced.has(call.endpoint) && latencies.spendCopy(sentAt));
  }

  function watch(runner: Branch, attempt: Attempt): (answer?: Answer) => void {
    const sentAt = clock.now();
    let copy: Branch | undefined;
    /** Set when its copy has given way. The next would only do so too, unless the link has failed meanwhile. */
    let restsUntil = 0;
    let cancelProbe: (() => void) | undefined;
    if (learns) latencies.countSend();
    const judge = trial?.();
    let cancelTimer = isPoll(call) ? undefined : clock.after(learns ? LEAST_DELAY : patience(sentAt), checkLateness);

    function checkLateness(): void {
      const delay = patience(sentAt);
      // A copy of what waits behind our own bytes would only add to them.
      const quietFor = attempt.transfer.silence(learns ? delay : undefined);
      // Meanwhile other answers may earn a copy, or show that the endpoint is quicker than was thought.
      const checkAgain = (atLatest = Infinity): void => {
        cancelTimer = clock.after(Math.min(atLatest, LEAST_DELAY + quietFor / 4), checkLateness);
      };
      if (quietFor < delay) return checkAgain(delay - quietFor);
      if (!mayBePoll) cancelProbe ??= gaps.watchSilence(call.origin, sentAt);
      if (raced) {
        // Its copies may all have gone into a silence before that was known to be a gap.
        if (gaps.waitLeft(call)) gaps.refundOrEnd(call);
        const isResting = clock.now() < restsUntil && gaps.wasCalmSince(sentAt);
        if (call.attempts.hasMore && !isResting && mayCopy(sentAt)) copy = start(delay);
        else checkAgain();
      }
      attempt.markOverdue();
    }

    function rewatch(): void {
      restsUntil = clock.now() + patience(sentAt);
      copies = Math.max(0, copies - 1);
      cancelTimer?.();
      cancelTimer = clock.after(LEAST_DELAY, checkLateness);
    }
    rewatchers.add(rewatch);

    return (answer) => {
      cancelTimer?.();
      cancelProbe?.();
      rewatchers.delete(rewatch);
      // A copy that gave its slot to another request leaves it to the attempt before it to ask for the next.
      const hasSuccessor = copy && contest.has(copy);
      if (attempt.wasDisplaced() && !runner.signal.aborted && !hasSuccessor) [...rewatchers].at(-1)?.();
      if (!contest.has(runner) || runner.signal.aborted || attempt.wasDisplaced()) return;
      const isCalm = gaps.wasCalmSince(sentAt);
      judge?.(answer);
      if (mayBePoll && answer) unraced.noteWait(call.endpoint, clock.now() - sentAt);
      // At this endpoint a copy ends the attempt before it, so a retry would end the copy in turn.
      const hasFailed = !answer || isFailure(call, answer);
      if (trial && hasFailed && call.attempts.isAnyAlive && unraced.has(call.endpoint)) return contest.withdraw(runner);
      // The earlier attempt may have used up a one-time link, or be the very thing that this one is refused for.
      if (!answer || (isRefusal(answer) && call.attempts.isAliveBefore(attempt.number))) return;
      if (!hasFailed) {
        if (learns && isCalm) latencies.record(call.endpoint, clock.now() - sentAt, !!copy);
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
export function race({ network }: { network: Network }): Policy {
  return (next) => (call) =>
    new Promise((resolve, reject) => runRace(network, next, call, new Contest(call.signal, resolve, reject)));
}
