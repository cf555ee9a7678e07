import type { Answer } from '../answer.js';
import { WITHDRAWN } from '../attempts.js';
import type { Call, Handler, Policy } from '../call.js';
import { waitFor } from '../clock.js';
import { networkError, type SteadyError } from '../error.js';
import { isFailure, isRepeatable } from '../http/methods.js';
import { isStillAtWork, mayHaveLostMessages, mayRefuseOwnWork } from '../http/repeats.js';
import { retryAfter } from '../http/time.js';
import { jitter, steepBackoff, workBackoff } from '../network/backoff.js';
import type { Network } from '../network/network.js';
import type { RetryRun } from '../network/outages.js';
import { untilAborted } from '../signals.js';

interface Needs {
  random(): number;
  network: Network;
  /** Tells apart network errors that no retry can cure, where the platform says enough for that. */
  cannotHeal?(cause: unknown): boolean;
}

/** The retries of a request, or of one of its copies. */
class Retries {
  readonly #needs: Needs;
  readonly #call: Call;
  #retryRun?: RetryRun;
  #lastResponse?: Answer;
  #lastError?: SteadyError;
  #attempt?: number;
  /** When a host asked us to come back. It still holds once the other hosts have failed too. */
  #askedUntil = 0;
  /** Since the last gap. */
  #failures = 0;

  constructor(needs: Needs, call: Call) {
    this.#needs = needs;
    this.#call = call;
  }

  async run(next: Handler): Promise<Answer> {
    const call = this.#call;
    const { outages } = this.#needs.network;
    const onSend: Call['onSend'] = (sent) => {
      this.#attempt = sent.number;
      return call.onSend?.(sent) ?? (() => {});
    };

    try {
      for (let isFirst = true; ; isFirst = false) {
        let answer: Answer | undefined;
        try {
          answer = await next({ ...call, onSend, copyAfter: isFirst ? call.copyAfter : undefined });
        } catch (error) {
          if (error === WITHDRAWN && !isFirst) break;
          if (call.signal.aborted || !this.#mayPass(error as SteadyError)) throw error;
          this.#lastError = error as SteadyError;
        }
        if (answer && !isFailure(call, answer) && !isStillAtWork(call, answer)) {
          outages.answered(call);
          if (!mayRefuseOwnWork(call, answer)) return answer;
          this.#discard(answer);
          throw this.#lastError;
        }
        if (answer && mayRefuseOwnWork(call, answer)) this.#discard(answer);
        else this.#lastResponse = answer ?? this.#lastResponse;
        if (!(await this.#waitForRetry(answer))) break;

        if (this.#lastResponse?.ended && call.attempts.hasMore) {
          // Its body is still open, and may hold the very slot that the retry needs.
          this.#discard(this.#lastResponse);
          this.#lastResponse = undefined;
        }
      }
    } finally {
      this.#retryRun?.leave();
    }

    call.signal.throwIfAborted();
    if (this.#lastResponse) return this.#lastResponse;
    throw this.#lastError;
  }

  #mayPass({ code, cause }: SteadyError): boolean {
    // Under `redirect: 'error'` a redirect looks like a network error, and would only come again.
    const isLasting = this.#call.request.redirect === 'error' || this.#needs.cannotHeal?.(cause);
    return code === 'timeout' || (code === 'network' && !isLasting);
  }

  #discard(answer: Answer): void {
    answer.close?.();
    this.#lastError ??= networkError(`status ${answer.response.status}`);
  }

  /** Resolves with whether there is to be one. */
  async #waitForRetry(answer?: Answer): Promise<boolean> {
    const call = this.#call;
    const { attempts, options, signal } = call;
    const { random, network } = this.#needs;
    const { clock, gaps, outages, restarts } = network;
    const failures = ++this.#failures;
    const isAtWork = answer && isStillAtWork(call, answer);
    const now = clock.now();
    const askedWait = Math.max((answer && retryAfter(answer.response, now)) ?? 0, this.#askedUntil - now);
    const setWait = askedWait || (isAtWork && workBackoff(options.retry, failures));
    const hasOtherHost = !!call.hosts?.hasUntried();
    this.#askedUntil = hasOtherHost ? now + askedWait : 0;

    const run = (this.#retryRun ??= outages.admit(call));
    // A server that says when to come back is not down.
    if (setWait) run.leave();
    else run.failed();
    if (askedWait > options.retry.maxRetryAfter && !hasOtherHost) attempts.limit('once');
    if (!options.retry.enabled || !isRepeatable(call) || mayHaveLostMessages(call, answer)) return false;

    const finding = !answer && attempts.isSpent && !outages.isOutOfReach(call) && gaps.findingFor(call);
    if (finding) await untilAborted(finding, signal);
    const isGap = !answer && !(hasOtherHost && attempts.hasMore) && gaps.refundOrEnd(call);
    const isRestart = !!answer && !setWait && !hasOtherHost && restarts.refund(call, answer);
    if (attempts.isSpent && !isGap && !attempts.isAnyAlive && attempts.made > 1)
      outages.giveUp(call, !answer && this.#lastError!.code === 'network');
    if (!attempts.hasMore) return false;

    const spread = jitter(random);
    const isDue = isGap || isRestart || hasOtherHost;
    call.emit('retry', {
      attempt: this.#attempt ?? attempts.made,
      ...(answer ? { status: answer.response.status } : { code: this.#lastError!.code }),
      delay: isDue ? 0 : setWait || Math.round(steepBackoff(options.retry, failures) * spread),
    });
    call.onSetback?.(answer);
    if (isDue) {
      run.leave();
      this.#failures = 0;
    } else if (setWait) await waitFor(clock, setWait, signal);
    else return run.waitForTurn(failures, spread);
    return true;
  }
}

/** Repeats a failed attempt. When it stops, the caller gets the last real response, or else the last error. */
export function retry(needs: Needs): Policy {
  return (next) => (call) => new Retries(needs, call).run(next);
}
