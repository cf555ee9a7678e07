import type { Status } from 'steadyfetch';
import type { Trace } from '../../src/inspect/sends.js';
import { LOAD_PATHS } from '../shared/catalog.js';
import type { Arrival } from '../shared/control.js';
import type { Report } from '../shared/messages.js';
import { type Figures, figuresOf, lastArrivalOf } from './figures.js';

/** All that is known of one load of one shop. */
export class Visit {
  readonly traces = new Map<string, Trace>();
  /** What the server saw. Absent if it is not running. */
  arrivals?: Arrival[];
  /** When its tunnel began, and when it ends. */
  tunnel?: [start: number, end: number];
  /** The products have been forgotten since it was loaded. */
  isForgotten = false;
  worker?: Extract<Report, { type: 'ready' }>;
  status?: Status;
  failedToOpen = false;

  get figures(): Figures {
    return figuresOf([...this.traces.values()]);
  }

  get isOver(): boolean {
    return this.failedToOpen || this.figures.settled === LOAD_PATHS.length;
  }

  get start(): number {
    return this.traces.values().next().value?.start ?? 0;
  }

  /** How long the load took, or has taken so far. */
  duration(now: number): number {
    return Math.max(0, ...[...this.traces.values()].map(({ end = now }) => end - this.start));
  }

  /** How many of these have arrived and, once all have, how long after the load began. */
  progressOf(paths: string[]): { arrived: number; time?: number } {
    const traces = paths.map((path) => this.traces.get(path));
    const last = lastArrivalOf(traces);
    return { arrived: traces.filter((trace) => trace?.ok).length, time: last && last - this.start };
  }

  hear(report: Report): void {
    if (report.type === 'ready') this.worker = report;
    if (report.type === 'status') this.status = report.status;
    if (report.type === 'began') this.traces.set(report.path, { start: report.time, events: [] });
    if (report.type === 'ended') Object.assign(this.traces.get(report.path)!, { end: report.time, ok: report.ok });
    if (report.type === 'event') this.traces.get(new URL(report.event.url).pathname)?.events.push(report.event);
  }
}
