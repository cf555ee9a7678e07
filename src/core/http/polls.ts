import type { Call } from '../call.js';

// Each pattern is tested on the whole URL, since a server may be mounted on any path.

const CONSUMING_URLS = [
  // Engine.IO, beneath Socket.IO
  /[?&]EIO=\d/,
  // SignalR for classic ASP.NET
  /[?&]transport=longPolling\b/,
  // SockJS
  /\/\d{3}\/[\w-]{1,64}\/(xhr|xhr_streaming|jsonp|htmlfile|eventsource)(\?|$)/,
  // Bayeux, beneath CometD and Faye
  /[?&]message=.{0,200}%2Fmeta%2Fconnect/i,
];

/** These say where they left off, so a repeat gets the same messages. */
const CURSOR_URLS = [
  // CouchDB's changes feed
  /[?&]feed=(longpoll|continuous|eventsource)\b/,
  // Firestore's WebChannel
  /[?&]RID=rpc\b/,
];

/** A connection id of SignalR for ASP.NET Core is 16 bytes in base64url. Any client may add a `_` to get past caches. */
const SIGNALR_URL = /[?&]id=[\w-]{22}&_=\d{13}$/;

/** Its clients name themselves in a header. The oldest do not, but neither do they ask for a type. */
const isSignalrPoll = ({ url, request: { method, headers } }: Call): boolean =>
  method === 'GET' &&
  (headers.has('x-signalr-user-agent') || (SIGNALR_URL.test(url) && (headers.get('accept') ?? '*/*') === '*/*'));

/** Whether it is a known poll whose server forgets each message once it has answered with it. */
export const consumesMessages = (call: Call): boolean =>
  CONSUMING_URLS.some((pattern) => pattern.test(call.url)) || isSignalrPoll(call);

/** Whether it is the poll of a known realtime protocol, where a second one would end the first. */
export const isPoll = (call: Call): boolean =>
  consumesMessages(call) || CURSOR_URLS.some((pattern) => pattern.test(call.url));
