import type { Policy } from '../call.js';
import { inspectBody } from '../http/body-stream.js';
import { assertWithin, certainLength } from '../http/body.js';

/** Enforces `maxResponseSize` on a body that is still arriving when it is handed over. */
export function sizeLimit(): Policy {
  return (next) => async (call) => {
    const limit = call.options.maxResponseSize;
    const answer = await next(call);
    if (limit === false || !answer.ended || (certainLength(answer.response) ?? Infinity) <= limit) return answer;

    let received = 0;
    return inspectBody(answer, (chunk) => assertWithin(limit, (received += chunk?.length ?? 0)));
  };
}
