import { RETRIED_STATUSES } from '../core/config/statuses.js';
import type { Rescuer } from '../core/events.js';
import type { Status } from '../protocol/messages.js';
import type { OutboxEntry } from '../protocol/outbox.js';
import type { CallListener } from './calls.js';

/** Past this many calls, the percentiles are those of a random sample. */
const MOST_TIMES = 5000;

const noCounts = (): {
  requests: number;
  failed: number;
  rescued: number;
  rescuedBy: Partial<Record<Rescuer, number>>;
  gaps: number;
} => ({
  requests: 0,
  failed: 0,
  rescued: 0,
  rescuedBy: {},
  gaps: 0,
});

type Summary = ReturnType<typeof noCounts> & Record<'p50' | 'p95' | 'unsent' | 'oldestUnsent' | 'rejected', number>;

/** What has happened since the last report. */
export class Tally {
  retriedStatuses: readonly number[] = RETRIED_STATUSES;
  #counts = noCounts();
  #times: number[] = [];
  #status?: Status;
  #outbox: OutboxEntry[] = [];
  #hasReported = false;

  readonly noteCall: CallListener = (ms, status) => {
    const count = this.#counts.requests++;
    if (status === undefined || this.retriedStatuses.includes(status)) this.#counts.failed++;
    const place = count < MOST_TIMES ? count : Math.floor(Math.random() * (count + 1));
    if (place < MOST_TIMES) this.#times[place] = ms;
  };

  noteRescue(rescuer: Rescuer): void {
    const { rescuedBy } = this.#counts;
    this.#counts.rescued++;
    rescuedBy[rescuer] = (rescuedBy[rescuer] ?? 0) + 1;
  }

  noteStatus(status: Status): void {
    if (status.network !== 'online' && (this.#status?.network ?? 'online') === 'online') this.#counts.gaps++;
    this.#status = status;
  }

  noteOutbox(entries: OutboxEntry[]): void {
    this.#outbox = entries;
  }

  /** Starts counting anew. After the first report, gives nothing unless there is something to add. */
  take(): Summary | undefined {
    const counts = this.#counts;
    if (this.#hasReported && !counts.requests && !counts.gaps && !counts.rescued) return undefined;
    const times = this.#times.sort((a, b) => a - b);
    const percentile = (rank: number): number => Math.round(times[Math.ceil((times.length * rank) / 100) - 1] ?? 0);
    const oldest = this.#outbox.find(({ state }) => state === 'pending' || state === 'paused')?.createdAt;
    [this.#counts, this.#times, this.#hasReported] = [noCounts(), [], true];
    return {
      ...counts,
      p50: percentile(50),
      p95: percentile(95),
      unsent: this.#status?.unsent ?? 0,
      oldestUnsent: oldest ? Math.max(0, Date.now() - oldest) : 0,
      rejected: this.#outbox.filter(({ state }) => state === 'rejected').length,
    };
  }
}
