// The abort relay for XMLHttpRequest. It also marks requests with an upload listener, whose events a worker would kill.
import { type Tag, withTag } from '../protocol/tag.js';
import { tell } from './channel.js';
import { bodyKind, isRelaying, needsTag, reportWrite } from './relay-fetch.js';
import { nextId } from './session.js';
import { noteRequest, unheardStatement } from './user.js';

type OpenArguments = Parameters<XMLHttpRequest['open']>;

interface Opened {
  args: OpenArguments;
  abort: string;
  isTagged: boolean;
  headers: [string, string][];
  /** Present while it is in flight. */
  noteAnswer?(): void;
}

export function relayXhr(): void {
  const prototype = XMLHttpRequest.prototype;
  const { open, send, setRequestHeader } = prototype;
  const opened = new WeakMap<XMLHttpRequest, Opened>();
  const watchedUploads = new WeakSet<EventTarget>();

  function openTagged(xhr: XMLHttpRequest, { args, abort }: Opened, more?: Tag): void {
    const [method, url, ...rest] = args;
    open.call(xhr, method, withTag(`${url}`, { abort, ...more }), ...rest);
  }

  function onEnd(this: XMLHttpRequest): void {
    const request = opened.get(this);
    if (this.readyState !== this.DONE || !request?.noteAnswer) return;
    request.noteAnswer();
    request.noteAnswer = undefined;
    if (!request.isTagged) return;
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
    previous?.noteAnswer?.();
    if (previous?.noteAnswer && previous.isTagged) tell('abort', previous.abort);
    opened.delete(this);

    const request: Opened = { args, abort: nextId(), headers: [], isTagged: false };
    if (!needsTag(`${args[1]}`, { abort: request.abort })) return open.apply(this, args);
    request.isTagged = isRelaying();
    this.addEventListener('readystatechange', onEnd, true);
    // Headers that another wrapper sets as it opens are its own to set again.
    if (request.isTagged) openTagged(this, request);
    else open.apply(this, args);
    opened.set(this, request);
  } as typeof open;

  prototype.setRequestHeader = function (...header) {
    setRequestHeader.apply(this, header);
    opened.get(this)?.headers.push(header);
  };

  prototype.send = function (body) {
    const request = opened.get(this);
    if (request && !request.noteAnswer && this.readyState === this.OPENED) {
      const { upload } = this;
      let isWatched = watchedUploads.has(upload);
      for (const name in upload) isWatched ||= /^on/.test(name) && !!upload[name as 'onload'];
      const kind = isWatched ? 'upload' : bodyKind(body);
      const statement = unheardStatement();
      if (statement || (kind && isRelaying())) {
        request.isTagged = true;
        // Only now are the body and the user known. Opening again fires no event, but forgets the headers.
        const headers = [...request.headers];
        openTagged(this, request, { body: kind, statement });
        for (const header of headers) setRequestHeader.apply(this, header);
      }
      request.noteAnswer = noteRequest(`${request.args[1]}`);
    }
    send.call(this, body);
  };
}
