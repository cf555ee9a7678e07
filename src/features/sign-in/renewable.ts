import type { Answer } from '../../core/answer.js';
import { type Call, type Handler, headersOf, withHeaders } from '../../core/call.js';
import type { AuthRules } from '../../core/config/auth.js';
import { networkError } from '../../core/error.js';
import { hasSingleProof } from '../../core/http/methods.js';
import { asksForNonce, type HeaderList } from '../../core/identity/credentials.js';
import type { WritePlace } from '../../core/network/write-order.js';
import type { Account, Departure, Renewal } from './account.js';

/** A body that nobody reads would keep its slot and its connection. Returns the function that stops reading. */
function readAhead({ response, ended }: Answer): () => void {
  const reader = ended && response.clone().body?.getReader();
  const readAll = async (): Promise<void> => {
    while ((await reader?.read())?.value);
  };
  readAll().catch(() => {});
  return () => void reader?.cancel().catch(() => {});
}

/** One request under `auth.match`. */
export class Renewable {
  readonly #call: Call;
  readonly #next: Handler;
  readonly #rules: AuthRules;
  readonly #account: Account;
  readonly #place?: WritePlace;

  constructor(call: Call, next: Handler, rules: AuthRules, account: Account, place?: WritePlace) {
    this.#call = call;
    this.#next = next;
    this.#rules = rules;
    this.#account = account;
    this.#place = place;
  }

  async run(): Promise<Answer> {
    const call = this.#call;
    const account = this.#account;
    const isEarly = !!call.earlyFailure;
    // A proof is bound to the token that it was made with.
    const first = this.#carrying(isEarly || call.proof ? [] : account.replacementsFor(headersOf(call)));
    const departure = account.depart(headersOf(first), isEarly);
    const refusal = await this.#next(first);
    if (this.#wasKeptFromRedirect(refusal)) return this.#sendAsMade(refusal);
    if (!this.#isRefusal(refusal)) return refusal;

    const renewal = await this.#awaitRenewal(refusal, departure);
    if (!renewal) return { ...refusal, awaitsSignIn: !account.isBeyondHelp(departure) };

    const second = this.#carrying(renewal.headers);
    const { at } = account.depart(headersOf(second), false);
    call.emit('retry', { attempt: refusal.attempt, status: refusal.response.status, delay: 0 });
    const answer = await this.#sendInPlaceOf(refusal, second);
    if (this.#wasKeptFromRedirect(answer)) return this.#sendAsMade(answer);
    if (!this.#isRefusal(answer)) return { ...answer, rescuedBy: answer.rescuedBy === 'cache' ? 'cache' : 'refresh' };
    account.noteRefusedAgain(renewal, at);
    this.#place?.noteRefused();
    return { ...answer, rescuedBy: undefined };
  }

  async #awaitRenewal(refusal: Answer, departure: Departure): Promise<Renewal | undefined> {
    const { signal, body, request, options, onSetback } = this.#call;
    const stopReading = readAhead(refusal);
    onSetback?.(refusal);
    this.#place?.noteRefused();
    try {
      await this.#account.awaitRefresh(departure, options, signal);
      signal.throwIfAborted();
      const isStream = !body && !/^(GET|HEAD)$/.test(request.method);
      if (!this.#account.renewalFor(departure) || isStream || hasSingleProof(this.#call)) return undefined;
      if (this.#place && !(await this.#place.beforeRepeat())) return undefined;
      // The user may have changed while it waited for its turn.
      return this.#account.renewalFor(departure);
    } catch (error) {
      refusal.close?.();
      throw error;
    } finally {
      stopReading();
    }
  }

  #carrying(headers: HeaderList): Call {
    const { generation, headers: renewed } = this.#account;
    const call = headers.length ? withHeaders(this.#call, Object.fromEntries(headers)) : this.#call;
    // The outbox may have set them already. What the app itself sets is its own business.
    const names = renewed
      .filter(([name, value]) => headersOf(call).get(name) === value && call.request.headers.get(name) !== value)
      .map(([name]) => name);
    const options = names.length ? { ...call.options, mirrors: undefined } : call.options;
    return { ...call, options, renewed: { ...this.#rules, names, generation } };
  }

  #isRefusal({ response, meantStatus: status = response.status }: Answer): boolean {
    const { redirected, url } = response;
    // A write that was redirected may have been applied, and only the page after it refused.
    if (redirected && this.#call.isWrite) return false;
    return this.#rules.refuses(redirected ? url : this.#call.url, status) && !asksForNonce(response);
  }

  #wasKeptFromRedirect({ response }: Answer): boolean {
    return response.type === 'opaqueredirect' && this.#call.request.redirect === 'follow';
  }

  /** Without our headers a read may follow the redirect. Most likely that brings the real refusal. */
  #sendAsMade(redirect: Answer): Promise<Answer> {
    if (!this.#call.isWrite) return this.#sendInPlaceOf(redirect, this.#call);
    redirect.close?.();
    throw networkError('it was redirected, and a renewed header must not leave auth.match');
  }

  #sendInPlaceOf(answer: Answer, call: Call): Promise<Answer> {
    answer.close?.();
    call.attempts.refund();
    return this.#next(call);
  }
}
