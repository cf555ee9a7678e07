import type { Answer } from '../answer.js';
import type { Policy } from '../call.js';
import { assertWithin, certainLength } from '../http/body.js';
import { inspectBody } from '../http/body-stream.js';

function limited(answer: Answer, limit: number): Answer {
  if (!answer.ended || (certainLength(answer.response) ?? Infinity) <= limit) return answer;
  let received = 0;
  return inspectBody(answer, (chunk) => assertWithin(limit, (received += chunk?.length ?? 0)));
}

/** Enforces `maxResponseSize` on a body that is still arriving when it is handed over. */
export function sizeLimit(): Policy {
  return (next) => (call) => {
    const limit = call.options.maxResponseSize;
    return limit === false ? next(call) : next(call).then((answer) => limited(answer, limit));
  };
}
