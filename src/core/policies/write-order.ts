import type { Answer } from '../answer.js';
import type { Call, Policy } from '../call.js';
import { isFailure } from '../http/methods.js';
import { isLastChance } from '../identity/gate.js';
import type { WriteOrder } from '../network/write-order.js';

interface Needs {
  order: WriteOrder;
}

/** Gives a write its place as it is made, since the steps that follow may take longer for one write than for the next. */
export function joinWriteOrder({ order }: Needs): Policy {
  return (next) => (call) => {
    // The outbox has an order of its own, and its writes join this one as they are sent.
    if (!call.isWrite || call.options.outbox) return next(call);
    const write = order.join(call);
    return next(call).finally(() => write.leave());
  };
}

/** Keeps a write that we repeat or delay from landing after a later write to the same URL. */
export function awaitWriteTurn({ order }: Needs): Policy {
  return (next) => async (call) => {
    if (!call.isWrite) {
      order.placeOf(call)?.leave();
      return next(call);
    }

    const write = order.placeOf(call) ?? order.join(call);
    const onSetback: Call['onSetback'] = (answer) => {
      write.noteHeld();
      call.onSetback?.(answer);
    };
    let answer: Answer | undefined;
    try {
      const turn = write.beforeFirstSend(call, isLastChance(call));
      if (turn) await turn;
      return (answer = await next({ ...call, onSetback }));
    } finally {
      write.leave(answer ? isFailure(call, answer) : !call.signal.aborted);
    }
  };
}
