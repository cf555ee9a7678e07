import type { Answer } from '../core/answer.js';
import type { Call, Policy } from '../core/call.js';
import { deferred, untilAborted } from '../core/signals.js';
import { credentialOf } from '../http/credentials.js';
import { isFailure } from '../http/methods.js';

interface Write {
  call: Call;
  credential: string;
  /** Whether we have delayed it, so that a later write could overtake it through our doing. */
  delayed: boolean;
  /** Resolves once this write, and all that it waited for, can no longer land. */
  over: Promise<unknown>;
}

export interface WriteOrder {
  policy: Policy;
  /** Ends the repeats of the writes to a URL, for a later write that cannot be made to wait. */
  overtake(url: string): void;
}

const forbidRepeats = ({ call }: Write): void => call.attempts.endRepeats();

/**
 * Keeps a repeated write from landing after a later write to the same URL with the same credential. A write that is
 * being repeated makes later ones wait. One that is still on its first attempt delays nobody, and loses its repeats.
 */
export function writeOrder(): WriteOrder {
  const open = new Map<string, Set<Write>>();

  const policy: Policy = (next) => async (call) => {
    if (!call.isWrite) return next(call);

    const writes = open.get(call.url) ?? new Set<Write>();
    const credential = credentialOf(call);
    const ofCaller = (): Write[] => [...writes].filter((write) => write.credential === credential);
    const previous = ofCaller().pop();
    const mustWait = !!previous && (previous.delayed || previous.call.attempts.made > 1);
    if (previous && !mustWait) forbidRepeats(previous);

    const turn = mustWait ? previous.over : undefined;
    const finished = deferred();
    const write: Write = { call, credential, delayed: mustWait, over: Promise.all([turn, finished.promise]) };
    open.set(call.url, writes.add(write));
    const onSetback = (answer?: Answer): void => {
      write.delayed = true;
      call.onSetback?.(answer);
    };
    let answer: Answer | undefined;
    try {
      if (turn) await untilAborted(turn, call.signal);
      return (answer = await next({ ...call, onSetback }));
    } finally {
      // An outage must not hold the queue for each write's full patience, so then only the newest keeps its repeats.
      if (answer ? isFailure(call, answer) : !call.signal.aborted) ofCaller().slice(0, -1).forEach(forbidRepeats);
      finished.resolve();
      writes.delete(write);
      if (!writes.size) open.delete(call.url);
    }
  };

  return { policy, overtake: (url) => open.get(url)?.forEach(forbidRepeats) };
}
