import { headersOf, type Policy, withHeaders } from '../../core/call.js';
import { untilAborted } from '../../core/signals.js';
import { mayCompress } from '../../core/http/body.js';

/** Compresses the request body once, for all attempts. */
export function compress(): Policy {
  return (next) => async (call) => {
    const format = call.options.compress;
    if (!format || !call.body || !mayCompress(headersOf(call))) return next(call);

    const plain = await untilAborted(call.body, call.signal);
    if (!plain.byteLength) return next(call);
    const body = new Response(new Response(plain).body!.pipeThrough(new CompressionStream(format))).arrayBuffer();
    const compressed = withHeaders({ ...call, body }, { 'content-encoding': format });
    compressed.headers!.delete('content-length');
    return next(compressed);
  };
}
