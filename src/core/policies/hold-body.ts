import type { Answer } from '../answer.js';
import type { Call, Policy } from '../call.js';
import type { Clock } from '../clock.js';
import { networkError, SteadyError } from '../error.js';
import {
  assertWhole,
  assertWithin,
  certainLength,
  contentType,
  declaredLength,
  isJson,
  mayHaveBody,
  SMALL_BYTES,
} from '../http/body.js';
import { type Chunk, rebuild, sourceOf } from '../http/body-stream.js';
import { isNavigation } from '../http/browsers-own.js';
import { isDownload } from '../http/html.js';
import { watchForLines } from '../http/json-lines.js';
import { isFailure, isRepeatable } from '../http/methods.js';
import { BULK_BYTES } from '../network/link.js';
import type { Network } from '../network/network.js';
import { deferred, untilAborted } from '../signals.js';

/** For a body that is of use in parts. Held for a second, a PDF's first page came at 1,310 ms instead of 290. */
const BRIEF_MS = 150;
/** JSON that is still trickling after this long is a stream of some kind. A failure's body is worth no more. */
const LONG_MS = 1000;
/** Many servers end a single JSON value with a newline, and the word that the body has ended comes a task later. */
const LAST_LINE_MS = 4;
/** A caller that has asked for no bytes for this long has put the body aside. */
const UNREAD_MS = 100;

/** `'whole'`: to its end. `'value'`: while it looks like one JSON value. A number: for that many ms at most. */
type Hold = 'whole' | 'value' | number;

interface Needs {
  clock: Clock;
  network: Network;
  /** Whether this response's body must pass through us for a cut to be noticed. */
  mayHideCut?(response: Response): boolean;
  mustNotRead?(call: Call): boolean;
}

/** Some Node versions cancel a response's body when its clone is collected. */
const clones = new WeakMap<Response, Response>();

/** Of no use to the page until the last byte is there. */
const isAllOrNothing = (call: Call): boolean => /^(script|style|font)$|worker$|worklet$/.test(call.request.destination);

/** A browser starts on a page with its first bytes. So one that comes in pieces is held only where failures have been seen. */
function holdForPage(call: Call, answer: Answer, { outages }: Network): Hold | undefined {
  const length = declaredLength(answer.response);
  if (!isRepeatable(call) || length! > SMALL_BYTES) return undefined;
  if (isFailure(call, answer)) return LONG_MS;
  if (length === undefined || isDownload(answer.response)) return undefined;
  return length <= BULK_BYTES || outages.hasFailedLately(call.origin) ? BRIEF_MS : undefined;
}

function holdFor(call: Call, answer: Answer): Hold | undefined {
  const { request, options } = call;
  const type = contentType(answer.response);
  if (/event-stream|nd-?json|jsonl|stream\+json/i.test(type)) return undefined;
  // With nothing to gain from a wait, the page gets the headers as early as it would natively.
  if (call.isWrite && !isRepeatable(call) && options.maxResponseSize === false) return undefined;
  const length = declaredLength(answer.response);
  if (!isAllOrNothing(call) && (length ?? 0) > SMALL_BYTES) return undefined;
  if (isFailure(call, answer)) return LONG_MS;
  if (isAllOrNothing(call)) return 'whole';
  // tRPC 10 streams a batch as a single value, which its client reads line by line.
  if (isJson(type) && request.headers.get('trpc-batch-mode') !== 'stream') return 'value';
  return length === undefined ? undefined : BRIEF_MS;
}

/**
 * Reads small and all-or-nothing bodies through a clone before the page sees the response, so that a cut or silent one
 * is a fault of the attempt. The page still gets the native `Response`.
 */
export function holdBody({ clock, network, mayHideCut, mustNotRead }: Needs): Policy {
  /** Resolves with the whole body, or `undefined` if it is to be handed over as it stands. */
  async function readAhead(call: Call, { response }: Answer, hold: Hold): Promise<Chunk[] | undefined> {
    const clone = response.clone();
    clones.set(response, clone);
    if (!clone.body) return undefined;
    const reader = clone.body.getReader();
    const length = certainLength(response);
    const startsLines = hold === 'value' && declaredLength(response) === undefined ? watchForLines() : undefined;
    const startedAt = clock.now();
    const timeUp = deferred<undefined>();
    const handOverIn = (ms: number): (() => void) => clock.after(ms, () => timeUp.resolve(undefined));
    let cancelTimer = typeof hold === 'number' ? handOverIn(hold) : undefined;

    async function read(): Promise<Chunk[] | undefined> {
      const chunks: Chunk[] = [];
      let received = 0;
      for (let chunk; (chunk = (await reader.read()).value);) {
        chunks.push(chunk);
        assertWithin(call.options.maxResponseSize, (received += chunk.length));
        call.attempt?.transfer.received(chunk.length);
        // The word that the stream has ended comes a task later, and would add nothing.
        if (received === length) return chunks;
        if (hold !== 'whole' && (received > SMALL_BYTES || clock.now() - startedAt > LONG_MS)) return undefined;
        if (startsLines?.(chunk)) cancelTimer = handOverIn(LAST_LINE_MS);
      }
      assertWhole(response, received);
      return chunks;
    }

    const reading = read();
    try {
      return await untilAborted(Promise.race([reading, timeUp.promise]), call.signal);
    } catch (error) {
      call.signal.throwIfAborted();
      throw error instanceof SteadyError ? error : networkError(error);
    } finally {
      cancelTimer?.();
      // Awaiting this would hang until the page has read the other branch.
      const letGo = (): void => void reader.cancel().catch(() => {});
      // The pace of low requests follows their bytes, so a small one is watched for a while after its hand-over.
      if (call.priority === 'low' && hold === BRIEF_MS) reading.then(letGo, letGo);
      else letGo();
    }
  }

  /** Passes the body through us, to see it end, and to see whether anybody is reading it. */
  function follow(call: Call, answer: Answer): Answer {
    const source = sourceOf(answer);
    const unread = deferred();
    let cancelTimer: (() => void) | undefined;
    const followed = rebuild(answer, {
      close: source.close,
      async read() {
        cancelTimer?.();
        const chunk = await source.read();
        if (chunk) cancelTimer = clock.after(UNREAD_MS, unread.resolve, true);
        return chunk;
      },
    });
    // An abort ends the body even if nobody is reading it.
    const ended = untilAborted(followed.ended!, call.signal).catch(() => {});
    void ended.then(() => cancelTimer?.());
    return { ...followed, ended, unread: unread.promise };
  }

  return (next) => async (call) => {
    const answer = await next(call);
    const { response } = answer;
    if (!mayHaveBody(call.request.method, response)) return { response };
    if (mustNotRead?.(call)) return answer;
    assertWithin(call.options.maxResponseSize, certainLength(response) ?? 0);

    const hold = isNavigation(call) ? holdForPage(call, answer, network) : holdFor(call, answer);
    const chunks = hold && (await readAhead(call, answer, hold));
    if (chunks) return { response, chunks };
    // No Response can be built with such a status, so it is left alone from here on.
    if (response.status > 599 || !response.body) return { response };
    return answer.ended && !mayHideCut?.(response) ? answer : follow(call, answer);
  };
}
