// The abort relay for XMLHttpRequest. It also keeps an upload whose progress is being shown away from the worker.
import { type Tag, withTag } from '../protocol/tag.js';
import { bodyKind, headersOf, trueHeaders } from './describe.js';
import { isLocal, isRead, isRelaying, needsTag, noteWrite, relayAbort, reportWrite } from './relay-fetch.js';
import { beginWrite, mayUseOutbox } from './relay-receipt.js';
import { nextId } from './session.js';
import { beginUntagged, keyOf } from './untagged.js';
import { finishUpload, noteUploadListeners, showsProgress, watchUpload } from './upload-events.js';
import { noteRequest, unheardStatement } from './user.js';

type OpenArguments = Parameters<XMLHttpRequest['open']>;

interface Opened {
  args: OpenArguments;
  key: string;
  headers: [string, string][];
  /** Present while it is in flight. */
  end?(isAborted: boolean): void;
}

/** An object becomes text once, as it does natively, however often we then use it. */
const asText = <Value>(value: Value): Value => (Object(value) === value ? (`${value}` as Value) : value);

/** By its name, since it may come from another frame. */
const isBody = (body: unknown): boolean =>
  ArrayBuffer.isView(body) ||
  /(Blob|File|Document|FormData|URLSearchParams|ArrayBuffer)]$/.test({}.toString.call(body));

export function relayXhr(): void {
  const prototype = XMLHttpRequest.prototype;
  const { open, send, setRequestHeader } = prototype;
  const opened = new WeakMap<XMLHttpRequest, Opened>();
  noteUploadListeners();

  function onStateChange(this: XMLHttpRequest): void {
    if (this.readyState === this.HEADERS_RECEIVED) finishUpload(this.upload);
    // An abort and a timeout both end with no status.
    if (this.readyState === this.DONE) opened.get(this)?.end?.(!this.status);
  }

  /** Only at `send` is it known that a tag is needed. Opening again fires no event, but forgets the headers. */
  function reopen(xhr: XMLHttpRequest, request: Opened, url: string): void {
    const [method, , ...rest] = request.args;
    const headers = [...request.headers];
    open.call(xhr, method, url, ...rest);
    for (const header of headers) setRequestHeader.apply(xhr, header);
  }

  /** Returns the function to call when the request has ended. */
  function relay(xhr: XMLHttpRequest, request: Opened, body: unknown): (isAborted: boolean) => void {
    const [method, url] = request.args;
    const headers = headersOf(request.headers);
    const hasListener = !!body && watchUpload(xhr.upload);
    const isShown = hasListener && showsProgress(body);
    // The worker takes a QUERY of any type, unless it is told.
    const isQueryShown = isShown && request.key.startsWith('QUERY ');
    const tag: Tag = {
      body: isQueryShown ? 'upload' : bodyKind(`${url}`, body, headers?.get('content-type'), isShown),
      statement: unheardStatement(),
      headers: trueHeaders(headers, !isRead(method) && mayUseOutbox()),
    };
    const endFlight = needsTag(`${url}`, tag) ? undefined : beginUntagged(request.key, true);
    const abort = nextId();
    const sentUrl = endFlight ? `${url}` : withTag(`${url}`, { ...tag, abort });
    if (!endFlight) reopen(xhr, request, sentUrl);
    const noteAnswer = noteRequest(sentUrl);
    return (isAborted) => {
      endFlight?.(isAborted);
      if (isAborted) relayAbort([abort, endFlight ? [endFlight] : []]);
      noteAnswer(isAborted && !isRead(request.args[0]));
    };
  }

  prototype.open = function (this: XMLHttpRequest, ...given: OpenArguments) {
    // The third argument is the `async` flag, which must not become text.
    const args = given.map((value, index) => (index === 2 ? value : asText(value))) as OpenArguments;
    // Opening again ends the previous request without an event.
    opened.get(this)?.end?.(true);
    opened.delete(this);
    this.addEventListener('readystatechange', onStateChange, true);
    // Headers that another wrapper sets as it opens are its own to set again.
    open.apply(this, args);
    const url = `${args[1]}`;
    if (!isLocal(url)) opened.set(this, { args, key: keyOf(args[0], url), headers: [] });
  } as typeof open;

  prototype.setRequestHeader = function (...given) {
    const header = given.map(asText) as typeof given;
    setRequestHeader.apply(this, header);
    opened.get(this)?.headers.push(header);
  };

  prototype.send = function (body) {
    const request = opened.get(this);
    if (!request || request.end || this.readyState !== this.OPENED) return send.call(this, body);

    if (!isBody(body)) body = asText(body);
    const endRelay = isRelaying() ? relay(this, request, body) : undefined;
    const [method, url] = request.args;
    const endWrite = noteWrite(method, `${url}`) ? beginWrite(request.key) : undefined;
    request.end = (isAborted) => {
      request.end = undefined;
      endWrite?.();
      endRelay?.(isAborted);
      reportWrite(method, `${url}`);
    };
    try {
      send.call(this, body);
    } catch (error) {
      // A synchronous request fails without an event.
      request.end?.(true);
      throw error;
    }
  };
}
