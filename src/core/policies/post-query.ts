import type { Policy } from '../call.js';
import { classify, mayBeRead } from '../http/post-reads.js';
import { untilAborted } from '../signals.js';

/** Marks a POST as a read, where its body shows that it is one. */
export function postQuery(): Policy {
  return (next) => (call) => (mayBeRead(call) ? untilAborted(classify(call), call.signal).then(next) : next(call));
}
