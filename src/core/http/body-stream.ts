import type { Answer } from '../answer.js';
import { deferred } from '../signals.js';
import { assertWhole } from './body.js';

export type Chunk = Uint8Array<ArrayBuffer>;

/** Lets a small body finish, and free its slot, even if nobody reads it. */
const READ_AHEAD = 65_536;

export type ResponseHead = Pick<Response, 'status' | 'statusText' | 'headers'>;
type Facts = Partial<Pick<Response, 'url' | 'redirected' | 'type' | 'statusText'>>;

/** Gives a rebuilt response the facts that its constructor cannot. They do not survive `respondWith`. */
function disguise(response: Response, facts: Facts): Response {
  const clone = (): Response => disguise(Response.prototype.clone.call(response), facts);
  for (const [name, value] of Object.entries({ ...facts, clone })) {
    Object.defineProperty(response, name, { value, configurable: true });
  }
  return response;
}

/** Node reads a reason phrase as UTF-8, and so gives some that its own constructor refuses. */
export function responseOf(
  body: BodyInit | null,
  { status, statusText, headers }: ResponseHead,
  facts?: Facts,
): Response {
  const accepted = statusText.replace(/[^\t -~\x80-\xff]/g, '?');
  return disguise(new Response(body, { status, statusText: accepted, headers }), { ...facts, statusText });
}

export interface BodySource {
  /** The next chunk, or `undefined` at the end. */
  read(): Promise<Chunk | undefined>;
  close(): void;
}

/** Reads an answer's body, and fails if it is short. */
export function sourceOf(answer: Answer): BodySource {
  const reader = answer.response.body!.getReader();
  let received = 0;
  return {
    async read() {
      const { value } = await reader.read();
      if (value) received += value.length;
      else assertWhole(answer.response, received);
      return value;
    },
    close() {
      reader.cancel().catch(() => {});
      answer.close?.();
    },
  };
}

/** The same answer with its body drawn from `source`. In a worker this loses `redirected`, so it is a last resort. */
export function rebuild(answer: Answer, source: BodySource): Answer {
  const { promise: ended, resolve: end } = deferred();
  const close = (): void => {
    source.close();
    end();
  };
  const body = new ReadableStream<Chunk>(
    {
      async pull(controller) {
        try {
          const chunk = await source.read();
          if (chunk) return controller.enqueue(chunk);
          controller.close();
          end();
        } catch (error) {
          close();
          throw error;
        }
      },
      cancel: close,
    },
    { highWaterMark: READ_AHEAD, size: (chunk) => chunk.length },
  );
  const { url, redirected, type } = answer.response;
  const response = responseOf(body, answer.response, { url, redirected, type });
  const { attempt, retryableBy, rescuedBy } = answer;
  return { response, ended, attempt, retryableBy, rescuedBy, close, isRebuilt: true };
}

/** Shows each chunk, and then `undefined`, to `inspect` before the caller has it. A throw fails the body. */
export function inspectBody(answer: Answer, inspect: (chunk?: Chunk) => void): Answer {
  const source = sourceOf(answer);
  return rebuild(answer, {
    close: source.close,
    async read() {
      const chunk = await source.read();
      inspect(chunk);
      return chunk;
    },
  });
}

/** Reads a body to its end and keeps none of it. */
export async function drain({ response }: Answer): Promise<void> {
  await response.body?.pipeTo(new WritableStream());
}
