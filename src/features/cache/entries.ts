// Turns responses into stored entries, and back.
import type { Answer } from '../../core/answer.js';
import type { Call } from '../../core/call.js';
import { assertWithin, declaredLength, SMALL_BYTES } from '../../core/http/body.js';
import { type Chunk, drain, inspectBody, responseOf } from '../../core/http/body-stream.js';
import { beginsDocument, isLabelledHtml, SNIFFED_BYTES } from '../../core/http/html.js';
import type { StoredBody } from '../../protocol/cache-entry.js';
import { ageOf } from './http-rules.js';
import { cutRange, rangeIn } from './ranges.js';
import type { Stored } from './store.js';

/** Small bodies are quicker to read back as buffers, large ones as blobs. */
const BLOB_FROM = 65_536;
/** Blobs live outside the worker's heap, so a long body moves there piece by piece. */
const PIECE_BYTES = 4e6;

function join(chunks: Chunk[], size: number): ArrayBuffer {
  const bytes = new Uint8Array(size);
  chunks.reduce((offset, chunk) => (bytes.set(chunk, offset), offset + chunk.length), 0);
  return bytes.buffer;
}

export const sizeOfBody = (body: StoredBody): number => (body instanceof Blob ? body.size : body.byteLength);

/** One that cannot be read counts as different. */
export async function isSameBody(one: StoredBody, other: StoredBody): Promise<boolean> {
  if (one === other) return true;
  if (sizeOfBody(one) !== sizeOfBody(other)) return false;
  try {
    for (let start = 0; start < sizeOfBody(one); start += PIECE_BYTES) {
      const pieceOf = async (body: StoredBody): Promise<Uint8Array> => {
        const piece = body.slice(start, start + PIECE_BYTES);
        return new Uint8Array(piece instanceof Blob ? await piece.arrayBuffer() : piece);
      };
      const [ours, theirs] = await Promise.all([pieceOf(one), pieceOf(other)]);
      if (ours.some((byte, at) => byte !== theirs[at])) return false;
    }
    return true;
  } catch {
    return false;
  }
}

/** Calls `onWhole` with the body before the caller sees its end, and never if it is cut or longer than `limit`. */
export function collectBody(answer: Answer, limit: number, onWhole: (body: StoredBody, start?: Chunk) => void): Answer {
  const pieces: Blob[] = [];
  let chunks: Chunk[] = [];
  let start: Chunk | undefined;
  let size = 0;

  function collect(chunk?: Chunk): void {
    size += chunk?.length ?? 0;
    start ??= chunk?.slice(0, SNIFFED_BYTES);
    if (size > limit) pieces.length = chunks.length = 0;
    else if (!chunk) onWhole(size < BLOB_FROM ? join(chunks, size) : new Blob([...pieces, ...chunks]), start);
    // The caller may transfer the chunk's buffer away, so a streamed one is copied.
    else if (chunks.push(answer.ended ? chunk.slice() : chunk) && size > (pieces.length + 1) * PIECE_BYTES) {
      pieces.push(new Blob(chunks));
      chunks = [];
    }
  }

  const { response } = answer;
  if (!answer.ended) {
    answer.chunks?.forEach(collect);
    collect();
    return answer;
  }
  if (answer.isRebuilt || !response.redirected) return inspectBody(answer, collect);
  // Rebuilding would hide the redirect from the page. A clone goes on when the page cancels, so it must be small.
  if ((declaredLength(response) ?? Infinity) <= SMALL_BYTES)
    drain(inspectBody({ response: response.clone() }, collect)).catch(() => {});
  return answer;
}

/** `outcome` is what RFC 9211 calls the parameters of `Cache-Status`. */
export function responseFrom({ entry, body, opaque }: Stored, call: Call, now: number, outcome: string): Response {
  if (opaque) return opaque;
  const { status, statusText } = entry;
  const headers = new Headers(entry.headers);
  headers.set('age', `${Math.floor(ageOf(entry, now) / 1000)}`);
  headers.append('cache-status', `steadyfetch; ${outcome}`);
  const range = status === 200 && rangeIn(call.request.headers);
  const [bytes, head] = range
    ? cutRange(range, body, sizeOfBody(body), headers)
    : [body, { status, statusText, headers }];
  assertWithin(call.options.maxResponseSize, sizeOfBody(bytes));
  return responseOf(status === 204 || status === 205 ? null : bytes, head, { url: call.url });
}

/** Whether it is something other than a page, which a gateway's page must then not replace. */
export async function holdsData(stored: Stored | undefined): Promise<boolean> {
  if (!stored) return false;
  const start = new Uint8Array(await new Response(stored.body.slice(0, SNIFFED_BYTES)).arrayBuffer());
  const isFragment =
    isLabelledHtml({ headers: new Headers(stored.entry.headers) }) && !/^\s*[[{]/.test(new TextDecoder().decode(start));
  return !beginsDocument(start) && !isFragment;
}
