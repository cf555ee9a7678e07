// The abort relay for XMLHttpRequest. It also marks requests with an upload listener, whose events a worker would kill.
import { type Tag, withTag } from '../protocol/tag.js';
import { tell } from './channel.js';
import { bodyKind, needsTag, reportWrite } from './relay-fetch.js';
import { isActive, nextId } from './session.js';

type OpenArguments = Parameters<XMLHttpRequest['open']>;

interface Opened {
  args: OpenArguments;
  abort: string;
  headers: [string, string][];
  inFlight?: boolean;
}

export function relayXhr(): void {
  const prototype = XMLHttpRequest.prototype;
  const { open, send, setRequestHeader } = prototype;
  const opened = new WeakMap<XMLHttpRequest, Opened>();
  const watchedUploads = new WeakSet<EventTarget>();

  function openTagged(xhr: XMLHttpRequest, { args, abort }: Opened, body?: Tag['body']): void {
    const [method, url, ...rest] = args;
    open.call(xhr, method, withTag(`${url}`, { abort, body }), ...rest);
  }

  function onEnd(this: XMLHttpRequest): void {
    const request = opened.get(this);
    if (this.readyState !== this.DONE || !request?.inFlight) return;
    request.inFlight = false;
    // An abort and a timeout both end with no status.
    if (!this.status) tell('abort', request.abort);
    reportWrite(request.args[0], `${request.args[1]}`);
  }

  XMLHttpRequestUpload.prototype.addEventListener = function (...args: Parameters<EventTarget['addEventListener']>) {
    watchedUploads.add(this);
    EventTarget.prototype.addEventListener.apply(this, args);
  };

  prototype.open = function (this: XMLHttpRequest, ...args: OpenArguments) {
    // Opening again ends the previous request without an event.
    const previous = opened.get(this);
    if (previous?.inFlight) tell('abort', previous.abort);
    opened.delete(this);

    const request: Opened = { args, abort: nextId(), headers: [] };
    if (!isActive() || !needsTag(`${args[1]}`, { abort: request.abort })) return open.apply(this, args);
    this.addEventListener('readystatechange', onEnd, true);
    // Headers that another wrapper sets as it opens are its own to set again.
    openTagged(this, request);
    opened.set(this, request);
  } as typeof open;

  prototype.setRequestHeader = function (...header) {
    setRequestHeader.apply(this, header);
    opened.get(this)?.headers.push(header);
  };

  prototype.send = function (body) {
    const request = opened.get(this);
    if (request && !request.inFlight && this.readyState === this.OPENED) {
      const { upload } = this;
      let isWatched = watchedUploads.has(upload);
      for (const name in upload) isWatched ||= /^on/.test(name) && !!upload[name as 'onload'];
      const kind = isWatched ? 'upload' : bodyKind(body);
      if (kind) {
        // Only now is the body known. Opening again fires no event, but forgets the headers.
        const headers = [...request.headers];
        openTagged(this, request, kind);
        for (const header of headers) setRequestHeader.apply(this, header);
      }
      request.inFlight = true;
    }
    send.call(this, body);
  };
}
