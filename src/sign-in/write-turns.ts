// A refused write leaves the usual write order while it waits for a refresh. This keeps its place among its URL's writes.
import type { Call } from '../core/call.js';
import { deferred, untilAborted } from '../core/signals.js';

interface Write {
  /** Whether it is waiting through our doing, or has been. */
  isDelayed: boolean;
  isInFlight: boolean;
  /** Whether a later write may have been applied. */
  isOvertaken: boolean;
  /** Resolves when its first send has been refused, or it is over. */
  answered: Promise<void>;
  over: Promise<void>;
}

export interface Turn {
  /** Resolves when the earlier writes that were refused are over. */
  beforeFirstSend(): Promise<void>;
  noteRefusal(): void;
  noteOvertaken(): void;
  /** Resolves with whether it may be sent again without undoing a later write. */
  beforeRepeat(): Promise<boolean>;
  end(mayBeApplied: boolean): void;
}

export function createWriteTurns(): (call: Call) => Turn {
  const lines = new Map<string, Write[]>();

  return ({ url, request, signal }) => {
    const line = lines.get(url) ?? [];
    const [answered, over] = [deferred(), deferred()];
    const write: Write = {
      isDelayed: false,
      isInFlight: false,
      isOvertaken: false,
      answered: answered.promise,
      over: over.promise,
    };
    line.push(write);
    lines.set(url, line);
    const earlier = (): Write[] => line.slice(0, line.indexOf(write));

    async function waitBehind(isInTheWay: (other: Write) => boolean): Promise<void> {
      for (let other; (other = earlier().findLast(isInTheWay));) {
        write.isDelayed = true;
        await untilAborted(other.over, signal);
      }
    }

    return {
      async beforeFirstSend() {
        await waitBehind(({ isDelayed }) => isDelayed);
        write.isInFlight = true;
      },
      noteRefusal() {
        write.isDelayed = true;
        write.isInFlight = false;
        answered.resolve();
      },
      noteOvertaken: () => void (write.isOvertaken = true),
      async beforeRepeat() {
        // A POST adds to what is there, and the one before it may be a long poll.
        if (request.method === 'POST') return waitBehind(({ isDelayed }) => isDelayed).then(() => true);
        await waitBehind(() => true);
        const later = line.filter(({ isInFlight }) => isInFlight);
        await untilAborted(Promise.all(later.map((other) => other.answered)), signal);
        return !write.isOvertaken;
      },
      end(mayBeApplied) {
        if (mayBeApplied) for (const other of earlier()) other.isOvertaken = true;
        line.splice(line.indexOf(write), 1);
        if (!line.length) lines.delete(url);
        answered.resolve();
        over.resolve();
      },
    };
  };
}
