// One run of one hook: what it sends through `next`, and what becomes of the response that it returns.
import type { Answer } from '../answer.js';
import { WITHDRAWN } from '../attempts.js';
import type { Call, Handler, Policy } from '../call.js';
import { textOf } from '../config/check.js';
import { networkError, SteadyError } from '../error.js';
import type { Core } from '../feature.js';
import { responseOf } from '../http/body-stream.js';
import { afterBody, branch, type Branch, finallyAfterBody, onAbort, untilAborted } from '../signals.js';
import { Draft } from './draft.js';
import type { AttemptContext, Plugin } from './types.js';

export type HookName = 'request' | 'attempt';

export interface HookNeeds extends Pick<Core, 'userOf' | 'warn' | 'writes'> {
  holdBody: Policy;
}

/** One call of `next`. */
interface Passage {
  url: string;
  connection: Branch;
  answer?: Answer;
}

/** Other implementations of `fetch` have classes of their own. */
const isResponse = (value: unknown): value is Response =>
  typeof (value as Response)?.status === 'number' && typeof (value as Response).clone === 'function';

export class HookRun {
  readonly #needs: HookNeeds;
  readonly #plugin: Plugin;
  readonly #hook: HookName;
  readonly #call: Call;
  readonly #next: Handler;
  readonly #passages: Passage[] = [];
  /** What `next` has failed with, which is not the hook's fault. */
  readonly #passedErrors = new Set<unknown>();
  #isMarked = false;
  #isOver = false;

  constructor(needs: HookNeeds, plugin: Plugin, hook: HookName, next: Handler, call: Call) {
    this.#needs = needs;
    this.#plugin = plugin;
    this.#hook = hook;
    this.#next = next;
    this.#call = call;
  }

  async run(): Promise<Answer> {
    let answer: Answer | undefined;
    let kept: Passage | undefined;
    try {
      const response = await untilAborted(this.#ask(), this.#call.signal);
      kept = this.#passages.find((passage) => passage.answer?.response === response);
      answer = kept?.answer ?? (await this.#adopt(response));
      return this.#isMarked ? this.#asRetryable(answer) : answer;
    } finally {
      // A response of the hook's own making may be fed by the ones that it was given.
      afterBody(kept ? undefined : answer, () => this.#closeAllBut(kept));
    }
  }

  async #ask(): Promise<Response> {
    const call = this.#call;
    const readFailed = (error: unknown): never => {
      throw networkError(error);
    };
    const [user = null, bytes] = await Promise.all([this.#needs.userOf?.(call), call.body?.catch(readFailed)]);
    call.signal.throwIfAborted();
    const context = {
      id: call.id,
      user,
      signal: call.signal,
      destination: call.request.destination,
      retryable: (response: Response) => ((this.#isMarked = true), response),
      ...(this.#hook === 'attempt' && { attempt: call.attempt!.number }),
    } as AttemptContext;

    try {
      const draft = new Draft(call, bytes);
      const next = (request: Request): Promise<Response> => {
        const passing = this.#pass(draft, request);
        // The hook need not wait for it.
        passing.catch(() => {});
        return passing;
      };
      const response: unknown = await this.#plugin[this.#hook]!(draft.request, next, context);
      if (!isResponse(response)) throw new TypeError(`it returned ${typeof response}, not a Response`);
      if (response.bodyUsed) throw new TypeError('it returned a Response that it had read, not a clone of it');
      return response;
    } catch (error) {
      call.signal.throwIfAborted();
      throw this.#passedErrors.has(error) ? error : this.#blame(error);
    }
  }

  async #pass(draft: Draft, request: Request): Promise<Response> {
    if (!(request instanceof Request)) throw new TypeError(`next was given ${typeof request}, not a Request`);
    let call = await draft.callFor(request);
    if (this.#isOver) throw new TypeError('next was called after the hook had answered');
    this.#isMarked = false;
    if (this.#hook === 'attempt') {
      const { proof } = this.#call;
      if (proof) proof.isMadeForEachSend = draft.replacesProof(request);
    } else if (this.#passages.length) call = { ...call, attempts: call.attempts.successor(), earlyFailure: undefined };

    const connection = branch(call.signal);
    // The hook may have given its request a signal of its own.
    const stopListening =
      request === draft.request ? undefined : onAbort(request.signal, () => connection.abort(request.signal.reason));
    const passage: Passage = { url: call.url, connection };
    this.#passages.push(passage);
    try {
      passage.answer = await finallyAfterBody(this.#next({ ...call, signal: connection.signal }), () => {
        connection.detach();
        stopListening?.();
      });
      return passage.answer.response;
    } catch (error) {
      // Once detached, nothing else could close what a failed send left open.
      connection.abort(error);
      if (error instanceof SteadyError || error === WITHDRAWN) this.#passedErrors.add(error);
      throw error;
    }
  }

  /** Makes an answer of a response that `next` did not give, so that its end is seen like that of any other. */
  async #adopt(response: Response): Promise<Answer> {
    if (response.type === 'error') throw networkError(`the plugin "${this.#plugin.name}" answered with an error`);
    const source = this.#passages.findLast(({ answer }) => answer)?.answer;
    const own = response.url || !response.body ? response : this.#dressed(response, source?.response);
    const holding = this.#needs.holdBody(async () => ({ response: own }));
    const held = await holding({ ...this.#call, attempt: undefined });
    // Closing a connection also fails what was cloned from its response, even if that has arrived whole.
    const isAtRisk = held.chunks && this.#passages.some(({ answer }) => answer?.ended);
    const { url, redirected, type } = own;
    const { retryableBy, awaitsSignIn } = source?.response.status === response.status ? source : ({} as Answer);
    return {
      ...held,
      ...(isAtRisk && { response: responseOf(new Blob(held.chunks), own, { url, redirected, type }) }),
      attempt: source?.attempt,
      retryableBy,
      awaitsSignIn,
    };
  }

  /** Gives a constructed response the facts of the one that it was made from, and a body that an abort ends. */
  #dressed(response: Response, source?: Response): Response {
    const { status, statusText, body } = response;
    const headers = new Headers(response.headers);
    // It may have been copied from a body of another length.
    if (body !== source?.body) headers.delete('content-length');
    const { url, redirected, type } = source?.status ? source : { ...response, url: this.#call.url };
    const abortable = body!.pipeThrough(new TransformStream(), { signal: this.#call.signal });
    return responseOf(
      abortable,
      { status, statusText, headers },
      { url, redirected: !!redirected, type: type ?? 'default' },
    );
  }

  #asRetryable(answer: Answer): Answer {
    // By now a `request` hook's answer has been through the cache.
    if (this.#hook === 'request')
      for (const { url } of this.#passages) this.#needs.writes.noteChange(url, { isGone: true });
    return { ...answer, retryableBy: this.#hook };
  }

  #closeAllBut(kept?: Passage): void {
    this.#isOver = true;
    for (const { answer, connection } of this.#passages.filter((passage) => passage !== kept)) {
      answer?.close?.();
      if (!answer || answer.ended) connection.abort(WITHDRAWN);
    }
  }

  #blame(cause: unknown): SteadyError {
    const problem = `The ${this.#hook} hook of the plugin "${this.#plugin.name}" failed: ${textOf(cause)}`;
    // A page's `fetch` is told only of a network error.
    this.#needs.warn?.(`steadyfetch: ${problem}`);
    return new SteadyError(
      'plugin',
      problem,
      'Mend that hook. It must return a Response that has not been read.',
      cause,
    );
  }
}
