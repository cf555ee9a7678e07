import { Attempts } from '../attempts.js';
import type { Call } from '../call.js';
import type { Listener } from '../events.js';
import { carriesProof } from '../identity/credentials.js';
import { unbound } from '../identity/session.js';
import type { Options } from '../options.js';
import { endpointOf } from './endpoint.js';
import { isSafe } from './methods.js';

interface CallParts extends Pick<
  Call,
  | 'id'
  | 'client'
  | 'request'
  | 'options'
  | 'signal'
  | 'session'
  | 'headers'
  | 'body'
  | 'extraInit'
  | 'earlyFailure'
  | 'isBodyWatched'
> {
  url: URL;
  now(): number;
  listener: Listener;
}

/** `'auto'` follows what the request is for. */
const priorityOf = ({ destination }: Request, { priority }: Options): Options['priority'] =>
  priority === 'auto' && destination === 'image' ? 'low' : priority;

export function createCall({ url, now, listener, ...parts }: CallParts): Call {
  const { id, request, session, body, options } = parts;
  const { method, destination, headers } = request;
  const { href } = url;
  // A body that fails is reported by whoever awaits it, and that may be nobody.
  body?.catch(() => {});
  return {
    ...parts,
    proof: carriesProof(headers, url) ? {} : undefined,
    session: destination ? unbound(session) : session,
    priority: priorityOf(request, options),
    url: href,
    origin: url.origin,
    endpoint: endpointOf(method, url),
    isWrite: !isSafe(method),
    attempts: new Attempts(options.attempts),
    emit: (type, detail) =>
      listener({ type, id, url: href, method, time: now(), ...(destination && { destination }), ...detail }),
  };
}
