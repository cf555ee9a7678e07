import type { Policy } from '../core/call.js';
import { untilAborted } from '../core/signals.js';
import { contentType } from '../http/body.js';
import { isReadOnlyPost } from '../http/graphql.js';

/** Under `cache: { post: true }`, marks a POST as a read unless its body may change something. */
export function postQuery(): Policy {
  return (next) => async (call) => {
    const { request, options, body } = call;
    if (!options.cache || !options.cache.post || request.method !== 'POST' || !body) return next(call);
    if (request.headers.has('content-encoding')) return next(call);

    const text = new TextDecoder().decode(await untilAborted(body, call.signal));
    return next({ ...call, isWrite: !isReadOnlyPost(new URL(call.url), contentType(request), text) });
  };
}
