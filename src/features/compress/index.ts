// Compresses a request's body once, for all attempts.
import type { Answer } from '../../core/answer.js';
import { type Call, type Handler, headersOf, type Policy, withHeaders } from '../../core/call.js';
import type { Feature } from '../../core/feature.js';
import { mayCompress } from '../../core/http/body.js';
import { untilAborted } from '../../core/signals.js';

async function sendCompressed(next: Handler, call: Call, format: CompressionFormat): Promise<Answer> {
  const plain = await untilAborted(call.body!, call.signal);
  if (!plain.byteLength) return next(call);
  const body = new Response(new Response(plain).body!.pipeThrough(new CompressionStream(format))).arrayBuffer();
  const compressed = withHeaders({ ...call, body }, { 'content-encoding': format });
  compressed.headers!.delete('content-length');
  return next(compressed);
}

const encoding: Policy = (next) => (call) => {
  const format = call.options.compress;
  return format && call.body && mayCompress(headersOf(call)) ? sendCompressed(next, call, format) : next(call);
};

export const compressFeature: Feature = { name: 'compress', start: () => ({ policies: { encoding } }) };
