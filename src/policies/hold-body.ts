import type { Answer, Call, Policy } from '../core/call.js';
import { type Clock, waitFor } from '../core/clock.js';
import { networkError, SteadyError } from '../core/error.js';
import { untilAborted } from '../core/signals.js';
import { type Chunk, rebuild, sourceOf } from '../http/body-stream.js';
import { assertWhole, assertWithin, certainLength, contentType, declaredLength, isJson } from '../http/body.js';
import { isFailure, isRepeatable } from '../http/methods.js';

const HOLD_BYTES = 1_048_576;
const HOLD_MS = 1000;

interface Needs {
  clock: Clock;
  /** Whether this response's body must pass through us for a cut to be noticed. */
  mayHideCut?(response: Response): boolean;
}

/** Some Node versions cancel a response's body when its clone is collected. */
const clones = new WeakMap<Response, Response>();

/** Of no use to the page until the last byte is there. */
const isAllOrNothing = (call: Call): boolean => /^(script|style|font)$|worker$|worklet$/.test(call.request.destination);

function shouldHold(call: Call, answer: Answer): boolean {
  const type = contentType(answer.response);
  if (call.request.mode === 'navigate' || /event-stream|nd-?json|jsonl|stream\+json/i.test(type)) return false;
  // With nothing to gain from a wait, the page gets the headers as early as it would natively.
  if (call.isWrite && !isRepeatable(call) && call.options.maxResponseSize === false) return false;
  const isSmall = (declaredLength(answer.response) ?? Infinity) <= HOLD_BYTES;
  return isSmall || isJson(type) || isAllOrNothing(call) || isFailure(call, answer);
}

/**
 * Reads small and all-or-nothing bodies through a clone before the page sees the response, so that a cut or silent one
 * is a fault of the attempt. The page still gets the native `Response`.
 */
export function holdBody({ clock, mayHideCut }: Needs): Policy {
  /** Resolves with the whole body, or `undefined` if it is to be handed over as it stands. */
  async function readAhead(call: Call, answer: Answer, length?: number): Promise<Chunk[] | undefined> {
    const { response } = answer;
    const clone = response.clone();
    clones.set(response, clone);
    const reader = clone.body!.getReader();
    const startedAt = clock.now();
    const chunks: Chunk[] = [];
    let received = 0;

    async function read(): Promise<Chunk[] | undefined> {
      for (let chunk; (chunk = (await reader.read()).value);) {
        chunks.push(chunk);
        assertWithin(call.options.maxResponseSize, (received += chunk.length));
        call.attempt?.transfer.received(chunk.length);
        // The word that the stream has ended comes a task later, and would add nothing.
        if (received === length) return chunks;
        const isStream = received > HOLD_BYTES || clock.now() - startedAt > HOLD_MS;
        if (isStream && !isAllOrNothing(call)) return undefined;
      }
      assertWhole(response, received);
      return chunks;
    }

    try {
      const reading = untilAborted(read(), call.signal);
      // The status of a failure says enough, so its body is not worth more than a moment.
      if (!isFailure(call, answer)) return await reading;
      await waitFor<unknown>(clock, HOLD_MS, undefined, (deliver) => void reading.then(deliver, deliver));
      return await Promise.race([reading, undefined]);
    } catch (error) {
      call.signal.throwIfAborted();
      throw error instanceof SteadyError ? error : networkError(error);
    } finally {
      // Awaiting this would hang until the page has read the other branch.
      reader.cancel().catch(() => {});
    }
  }

  return (next) => async (call) => {
    const answer = await next(call);
    const { response } = answer;
    if (!response.body || call.request.method === 'HEAD' || [204, 205, 304].includes(response.status))
      return { response };
    const length = certainLength(response);
    assertWithin(call.options.maxResponseSize, length ?? 0);

    const chunks = shouldHold(call, answer) ? await readAhead(call, answer, length) : undefined;
    if (chunks) return { response, chunks };
    // No Response can be built with such a status, so it is left alone from here on.
    if (response.status > 599) return { response };
    if (answer.ended && !mayHideCut?.(response)) return answer;

    const followed = rebuild(answer, sourceOf(answer));
    // An abort ends the body even if nobody is reading it.
    const ended = untilAborted(followed.ended!, call.signal).catch(() => {});
    return { ...followed, ended };
  };
}
