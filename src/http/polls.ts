import type { Call } from '../core/call.js';

// Each pattern is tested on the whole URL, since a server may be mounted on any path.

const CONSUMING_URLS = [
  // Engine.IO, beneath Socket.IO
  /[?&]EIO=\d/,
  // SignalR for ASP.NET Core, and for classic ASP.NET
  /[?&]id=[\w%-]{20,64}&_=\d{13}$/,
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

/** Whether it is a known poll whose server forgets each message once it has answered with it. */
export const consumesMessages = ({ url, request }: Call): boolean =>
  CONSUMING_URLS.some((pattern) => pattern.test(url)) ||
  (request.method === 'GET' && request.headers.has('x-signalr-user-agent'));

/** Whether it is the poll of a known realtime protocol, where a second one would end the first. */
export const isPoll = (call: Call): boolean =>
  consumesMessages(call) || CURSOR_URLS.some((pattern) => pattern.test(call.url));
