// Browsers do not tell a worker when a page aborts, so the abort is sent after the request.
import { type Tag, TAG_MARK, tagOf, withTag } from '../protocol/tag.js';
import { absolute, tell } from './channel.js';
import { bodyKind, headersOf, isText, trueHeaders } from './describe.js';
import { followEarly, outdateEarly } from './early.js';
import { steeringLastRequests } from './last-requests.js';
import { inTurn, isAnyLate, withUrl } from './late-writes.js';
import { mayUseOutbox, orReceipt } from './relay-receipt.js';
import { isActive, isOff, nextId, pageId, session } from './session.js';
import { beginUntagged, type EndFlight, keyOf } from './untagged.js';
import { noteRequest, onceHeard, unheardStatement } from './user.js';

/** A signal may last as long as the page, and the end of a body is not seen here. */
const FLIGHTS_KEPT = 10_000;

/** The requests that share a signal: those with this id in their tag, and those with no tag. */
type Sharers = [abortId: string, untagged: EndFlight[]];

const sharers = new WeakMap<AbortSignal, Sharers>();

export const relayAbort = ([abortId, untagged]: Sharers): void =>
  tell(
    'abort',
    abortId,
    untagged.map((end) => end(true)),
  );

/** One listener per signal, however many requests share it. */
function sharersOf(signal: AbortSignal): Sharers {
  if (!sharers.has(signal)) {
    const all: Sharers = [nextId(), []];
    sharers.set(signal, all);
    signal.addEventListener('abort', () => relayAbort(all));
  }
  return sharers.get(signal)!;
}

/** Before `register` has resolved, a returning visitor's requests already reach the worker. */
export const isRelaying = (): boolean =>
  !isOff() &&
  (isActive() || (session.reason === 'pending' && !!session.registered && !!navigator.serviceWorker.controller));

/** These never reach a worker. */
export const isLocal = (url: string): boolean => /^\s*(blob|data):/i.test(url);

/** A URL from outside might carry a tag of its own, which one of ours must then override. */
export const needsTag = (url: string, tag: Tag): boolean => url.includes(TAG_MARK) || Object.values(tag).some(Boolean);

export const isRead = (method = 'GET'): boolean => /^(GET|HEAD)$/i.test(method);

/** The worker cannot see the end of a write that it left to the browser, and the cache needs to know. */
export function reportWrite(method: string, url: string): void {
  const written = noteWrite(method, url);
  if (written && (isRelaying() || session.inPage)) tell('wrote', written, method);
}

/** For the start of a request, and its end. Gives the full URL if it is a write. */
export function noteWrite(method: string, url: string): string | undefined {
  const written = !isRead(method) && URL.canParse(url, location.href) ? absolute(url).href : undefined;
  if (written) outdateEarly(written);
  return written;
}

export const signalOf = (input: RequestInfo | URL, init?: RequestInit): AbortSignal | null | undefined =>
  init?.signal === undefined ? (input as Request)?.signal : init.signal;

const urlOf = (input: RequestInfo | URL): string => (input as Request)?.url ?? `${input}`;

export const keyOfFetch = (input: RequestInfo | URL, init?: RequestInit): string =>
  keyOf(init?.method ?? (input as Request)?.method, urlOf(input));

export async function fetchTagged(
  send: typeof fetch,
  input: RequestInfo | URL,
  init: RequestInit | undefined,
  tag: Tag,
): Promise<Response> {
  // A Request may come from another frame, where instanceof would not know it.
  const request = `${input}` === '[object Request]' ? (input as Request) : undefined;
  const url = request?.url ?? `${input}`;
  const statement = unheardStatement();
  if (isLocal(url) || (url.includes(pageId) && !tag.id)) return send(input, init);

  const signal = signalOf(input, init);
  const [abortId, untagged] = signal instanceof AbortSignal ? sharersOf(signal) : [];
  const headers = headersOf(init?.headers ?? request?.headers);
  const type = headers?.get('content-type');
  // A Request hides its body, but has its type.
  const body = init?.body ?? (request && !isRead(request.method) && type);
  tag = {
    ...tag,
    statement,
    body: bodyKind(url, body, type, body instanceof ReadableStream),
    headers: trueHeaders(headers, !isRead(init?.method ?? request?.method) && mayUseOutbox(tag.options)),
  };
  const endFlight = needsTag(url, tag) ? undefined : beginUntagged(keyOfFetch(input, init), !!abortId);
  if (endFlight && untagged && untagged.push(endFlight) > FLIGHTS_KEPT) untagged.shift();

  // A keepalive request may be the page's last act, so it waits for a tag only if that would change its fate.
  const cannotWait =
    request?.keepalive && !statement && !url.includes(TAG_MARK) && !Object.keys(tag.options ?? {}).length;
  // An upload is not read into memory only to be left to the browser.
  const isWorthReading =
    !request || isRead(request.method) || tag.id || tag.body === 'renewable' || isText(type ?? 'text');
  const hearing = statement && request && onceHeard();
  const untaggedInTime = async (write: Request): Promise<Request> => (await hearing, write);
  const isTagged = !endFlight && !cannotWait && isWorthReading;
  const sentUrl = isTagged ? withTag(url, { ...tag, abort: abortId }) : url;
  const noteAnswer = noteRequest(sentUrl);
  try {
    if (isTagged) {
      if (!request) input = input instanceof URL ? new URL(sentUrl) : sentUrl;
      else if (isRead(request.method)) input = new Request(sentUrl, request);
      else
        return await inTurn(
          send,
          withUrl(request, sentUrl).then((made) => made ?? untaggedInTime(request)),
          init,
        );
    } else if (statement) return await inTurn(send, untaggedInTime(new Request(request!)), init);
    const mustWait = isAnyLate() && !cannotWait && !init?.keepalive && !isRead(init?.method ?? request?.method);
    return await (mustWait ? inTurn(send, new Request(input, init)) : send(input, init));
  } finally {
    noteAnswer(signal?.aborted && !isRead(init?.method ?? request?.method));
    endFlight?.();
  }
}

/** Gives nothing for what only the browser may send, or what a copy would use up. */
function copyOf(input: RequestInfo | URL, init?: RequestInit): Request | undefined {
  try {
    const { body, headers = (input as Request).headers } = init ?? {};
    const type = headersOf(headers)?.get('content-type') ?? (body ? '' : 'text');
    const isCopied = typeof body === 'string' || body instanceof URLSearchParams || isText(type);
    if (!isCopied || body instanceof ReadableStream || (headers && 'next' in headers)) return undefined;
    return new Request((input as Request).clone?.() ?? input, init);
  } catch {
    return undefined;
  }
}

/** For a page that no worker controls. */
function fetchUncontrolled(send: typeof fetch, input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
  if (isOff()) return send(input, init);
  const url = urlOf(input);
  const tag = url.includes(pageId) ? tagOf(url) : {};
  if (session.inPage) return session.inPage.fetch(input, init, tag);
  const copy = session.handOver && !tag.options?.bypass && !isLocal(url) && copyOf(input, init);
  const sending = send(input, init);
  if (!copy) return sending;
  return followEarly(copy, sending, tag, (again) =>
    session.inPage
      ? session.inPage.fetch(copy, undefined, again)
      : fetchTagged(send, copy, undefined, { ...again, id: again.id ?? nextId() }),
  );
}

function fetchRelayed(send: typeof fetch, input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
  const url = urlOf(input);
  const method = init?.method ?? (input as Request).method;
  const written = noteWrite(method, url);
  if (!isRelaying()) {
    const { inPage } = session;
    return fetchUncontrolled(send, input, init).finally(() => inPage || reportWrite(method, url));
  }
  // Holding on to the input also keeps a Request's signal following its parent.
  const sendTagged = (): Promise<Response> => fetchTagged(send, input, init, {});
  const mayBeStored = written && mayUseOutbox(tagOf(url).options);
  return (
    mayBeStored ? orReceipt(sendTagged, keyOf(method, url), { ...init, signal: signalOf(input, init) }) : sendTagged()
  ).finally(() => reportWrite(method, url));
}

export function relayFetch(): void {
  const inner = (session.send = steeringLastRequests(fetch));
  globalThis.fetch = function fetch(input, init) {
    try {
      // The browser's own promise is then rejected already, which no promise derived from it would be.
      if (!input || signalOf(input, init)?.aborted) return inner(input, init);
      // An object becomes text once, as it does natively.
      const needsText = !(input instanceof URL) && typeof (input as Request).url !== 'string';
      return fetchRelayed(inner, needsText ? `${input}` : input, init);
    } catch (error) {
      return Promise.reject(error);
    }
  };
}
