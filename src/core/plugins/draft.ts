// Shows a call to a hook as a standard `Request`, and takes over from the hook's `Request` only what differs.
import { type Call, headersOf, withoutFragment } from '../call.js';
import { endpointOf } from '../http/endpoint.js';
import { isSafe } from '../http/methods.js';
import { classify, mayBeRead } from '../http/post-reads.js';
import { changedRequest, initOf, REQUEST_FIELDS } from '../http/request-copies.js';
import { carriesProof } from '../identity/credentials.js';

/** What `new Request(request, init)` makes of these, whatever they were. */
const AFTER_COPYING: RequestInit = { referrer: 'about:client', referrerPolicy: '' };

/** By name, the new value of a header, or `null` if it is gone. */
type HeaderEdits = [name: string, value: string | null][];

function isSameBytes(one?: ArrayBuffer, other?: ArrayBuffer): boolean {
  if (one === other) return true;
  if (one?.byteLength !== other?.byteLength) return false;
  const [ours, theirs] = [new Uint8Array(one!), new Uint8Array(other!)];
  let index = 0;
  while (index < ours.length && ours[index] === theirs[index]) index++;
  return index === ours.length;
}

function edited(headers: Headers, edits: HeaderEdits): Headers {
  const copy = new Headers(headers);
  for (const [name, value] of edits) {
    if (value === null) copy.delete(name);
    else copy.set(name, value);
  }
  return copy;
}

/** A changed navigation is sent as if the site itself had begun it, and so with its `SameSite=Strict` cookies. */
const mayChange = ({ request, origin }: Call): boolean =>
  request.mode !== 'navigate' || request.referrer.startsWith(`${origin}/`);

/** Whether it is a read or a write is judged anew. */
async function withNewMeaning(call: Call, before: Call): Promise<Call> {
  const { method } = call.request;
  const wasQuery = !before.isWrite && !isSafe(before.request.method);
  const anew: Call = {
    ...call,
    isWrite: !isSafe(method),
    endpoint: endpointOf(method, new URL(call.url)),
    options: wasQuery && call.options.idempotent ? { ...call.options, idempotent: undefined } : call.options,
  };
  return mayBeRead(anew) ? classify(anew) : anew;
}

export class Draft {
  /** The hook's own copy, which it may read and change. */
  readonly request: Request;
  readonly #call: Call;
  readonly #bytes?: ArrayBuffer;
  readonly #headers: Map<string, string>;

  constructor(call: Call, bytes?: ArrayBuffer) {
    const { request, signal, extraInit } = call;
    const init = initOf(request);
    // A `Request` may not be made of a URL with a user name in it.
    const url = call.url.replace(/^(\w+:\/\/)[^/]*@/, '$1');
    this.request = new Request(url, {
      ...init,
      // A no-cors request would silently drop the headers that the hook adds.
      mode: init.mode === 'no-cors' ? 'cors' : init.mode,
      headers: headersOf(call),
      signal,
      ...(extraInit?.body ? { body: extraInit.body, duplex: 'half' } : { body: bytes?.byteLength ? bytes : null }),
    });
    if (request.destination) Object.defineProperty(this.request, 'destination', { value: request.destination });
    this.#call = call;
    this.#bytes = bytes;
    this.#headers = new Map(this.request.headers);
  }

  /** The call as the hook wants it sent. */
  async callFor(given: Request): Promise<Call> {
    const call = this.#call;
    if (!mayChange(call)) return call;
    const isStream = !!call.extraInit?.body;
    const changes = this.#changedFields(given);
    const edits = this.#editedHeaders(given);
    const url = withoutFragment(given.url) === this.request.url ? undefined : withoutFragment(given.url);
    const bytes = isStream ? undefined : await this.#bytesOf(given);
    const hasNewBody = !isSameBytes(bytes, this.#bytes);
    if (!url && !edits.length && !hasNewBody && !isStream && !Object.keys(changes).length) return call;

    if (hasNewBody) edits.push(['content-length', null]);
    if (call.request.mode === 'no-cors' && (edits.length || changes.method)) changes.mode ??= 'cors';
    const headers = edited(call.request.headers, edits);
    const target = url ?? (changes.method || isStream ? this.request.url : undefined);
    const changed: Call = {
      ...call,
      ...(url && { url, origin: new URL(url).origin }),
      ...(isStream && { extraInit: { ...call.extraInit, body: given.body } }),
      request: changedRequest(call.request, { ...changes, headers }, target),
      headers: call.headers && edited(call.headers, edits),
      body: bytes && Promise.resolve(bytes),
      proof: call.proof ?? (carriesProof(headers, new URL(given.url)) ? {} : undefined),
    };
    return url || changes.method || hasNewBody ? withNewMeaning(changed, call) : changed;
  }

  /** Whether nothing is left of the proof that the request came with. */
  replacesProof(given: Request): boolean {
    const kept = new Headers([...given.headers].filter(([name, value]) => this.#headers.get(name) === value));
    const url = new URL(given.url);
    const before = new URL(this.request.url).searchParams;
    url.search = `${new URLSearchParams([...url.searchParams].filter(([name, value]) => before.get(name) === value))}`;
    return !carriesProof(kept, url);
  }

  #changedFields(given: Request): RequestInit {
    // The browser must follow a navigation's redirects itself.
    const isFixed = (field: string): boolean =>
      this.#call.request.mode === 'navigate' && /^(mode|redirect)$/.test(field);
    const changed = REQUEST_FIELDS.filter(
      (field) => given[field] !== this.request[field] && given[field] !== AFTER_COPYING[field] && !isFixed(field),
    );
    return Object.fromEntries(changed.map((field) => [field, given[field]]));
  }

  #editedHeaders({ headers }: Request): HeaderEdits {
    const edits: HeaderEdits = [...headers].filter(([name, value]) => this.#headers.get(name) !== value);
    for (const name of this.#headers.keys()) if (!headers.has(name)) edits.push([name, null]);
    return edits;
  }

  async #bytesOf(given: Request): Promise<ArrayBuffer | undefined> {
    // The hook may have read its copy, to sign it, and we still have the bytes.
    if (given === this.request) return this.#bytes;
    return /^(GET|HEAD)$/.test(given.method) ? undefined : given.clone().arrayBuffer();
  }
}
