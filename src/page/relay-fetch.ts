// Browsers do not tell a worker when a page aborts, so abortable requests are tagged and the abort is sent after them.
import { TAG_MARK, type Tag, withTag } from '../protocol/tag.js';
import { absolute, nextId, pageId, tell } from './channel.js';

const abortIds = new WeakMap<AbortSignal, string>();

/** One listener per signal, however many requests share it. */
function abortIdOf(signal: AbortSignal): string {
  if (!abortIds.has(signal)) {
    const id = nextId();
    abortIds.set(signal, id);
    signal.addEventListener('abort', () => tell('abort', id));
  }
  return abortIds.get(signal)!;
}

export const bodyKind = (body: unknown): Tag['body'] =>
  body instanceof ReadableStream ? 'upload' : body && typeof body !== 'string' ? 'binary' : undefined;

/** A URL from outside might carry a tag of its own, which one of ours must then override. */
export const needsTag = (url: string, tag: Tag): boolean =>
  !/^\s*(blob|data):/i.test(url) && (url.includes(TAG_MARK) || Object.values(tag).some(Boolean));

/** The worker cannot see the end of a write that it left to the browser, and the cache needs to know. */
export function reportWrite(method: string, url: string): void {
  if (!/^(GET|HEAD)$/i.test(method) && URL.canParse(url, location.href)) tell('wrote', absolute(url).href);
}

export const signalOf = (input: RequestInfo | URL, init?: RequestInit): AbortSignal | null | undefined =>
  init?.signal === undefined ? (input as Request).signal : init.signal;

/** A Request's URL cannot change, so it is made anew, and for that its body must be read. */
async function retagged(request: Request, tag: Tag): Promise<Request> {
  let body: Promise<ArrayBuffer>;
  try {
    // This throws for a stream, before taking it.
    body = new Request(request, { method: 'POST', mode: 'no-cors' }).arrayBuffer();
  } catch {
    return request;
  }
  const bytes = await body;
  const fields: Record<string, unknown> = {};
  for (const name in request) fields[name] = request[name as keyof Request];
  return new Request(withTag(request.url, tag), { ...fields, body: bytes.byteLength ? bytes : null });
}

export function fetchTagged(
  send: typeof fetch,
  input: RequestInfo | URL,
  init: RequestInit | undefined,
  tag: Tag,
): Promise<Response> {
  const signal = signalOf(input, init);
  tag = { ...tag, abort: signal instanceof AbortSignal ? abortIdOf(signal) : undefined, body: bodyKind(init?.body) };
  const url = input instanceof Request ? input.url : `${input}`;
  if (!needsTag(url, tag) || (url.includes(pageId) && !tag.id)) return send(input, init);
  if (!(input instanceof Request))
    return send(input instanceof URL ? new URL(withTag(url, tag)) : withTag(url, tag), init);
  if (/^(GET|HEAD)$/.test(input.method)) return send(new Request(withTag(url, tag), input), init);
  // An upload is not read into memory only to be left to the browser.
  const isUpload = !/json|^text|urlencoded|^$/.test(input.headers.get('content-type') ?? '');
  return isUpload && !tag.id ? send(input, init) : retagged(input, tag).then((request) => send(request, init));
}

export function relayFetch(isActive: () => boolean): void {
  const inner = fetch;
  globalThis.fetch = function fetch(input, init) {
    if (!isActive() || input === undefined) return inner(input, init);
    // Holding on to the input also keeps a Request's signal following its parent.
    return fetchTagged(inner, input, init, {}).finally(() =>
      reportWrite(init?.method ?? (input as Request).method ?? 'GET', (input as Request).url ?? `${input}`),
    );
  };
}
