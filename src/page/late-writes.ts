// A write that is given as a Request cannot be tagged at once. The worker orders writes as they reach it, so later ones
// must not leave the page before it.
import { bytesUnlessStream } from '../core/http/request-body.js';
import { Line } from '../core/line.js';

const leaving = new Line();

export const isAnyLate = (): boolean => !!leaving.cleared;

/** A Request's URL cannot change, so it is made anew. */
export function movedTo(url: string, request: Request, body?: BodyInit): Request {
  const fields: Record<string, unknown> = {};
  for (const name in request) fields[name] = request[name as keyof Request];
  return new Request(url, { ...fields, body });
}

/** Gives nothing if its body cannot be read. */
export async function withUrl(request: Request, url: string): Promise<Request | undefined> {
  // WebKit cannot read a form that has a file, and the attempt uses the body up.
  const isForm = /^multipart/i.test(request.headers.get('content-type')!);
  const reading = bytesUnlessStream(isForm ? request.clone() : request);
  const bytes = await (isForm ? reading?.catch(() => {}) : reading);
  return bytes ? movedTo(url, request, bytes.byteLength ? bytes : undefined) : undefined;
}

/** Sends a write once it is ready, and after those that were made before it. */
export async function inTurn(
  send: typeof fetch,
  ready: Request | Promise<Request>,
  init?: RequestInit,
): Promise<Response> {
  const { turn, leave } = leaving.join();
  // The array keeps the next write from waiting for this one's answer.
  const [sending] = await Promise.all([ready, turn])
    .then(([request]) => [send(request, init)] as const)
    .finally(leave);
  return sending;
}
