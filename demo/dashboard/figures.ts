import type { Trace } from '../../src/inspect/sends.js';

export interface Figures {
  succeeded: number;
  settled: number;
  /** In ms, by nearest rank, over the requests that succeeded: a quick failure is not a quick answer. */
  p50?: number;
  p99?: number;
}

export function figuresOf(traces: Trace[]): Figures {
  const times = traces
    .filter(({ ok }) => ok)
    .map(({ start, end }) => end! - start)
    .sort((a, b) => a - b);
  const percentile = (rank: number): number | undefined => times[Math.ceil((times.length * rank) / 100) - 1];
  const settled = traces.filter(({ end }) => end !== undefined).length;
  return { succeeded: times.length, settled, p50: percentile(50), p99: percentile(99) };
}

/** When the last of these requests succeeded. Absent unless all did: what is missing has not arrived. */
export function lastArrivalOf(traces: (Trace | undefined)[]): number | undefined {
  return traces.every((trace) => trace?.ok) ? Math.max(...traces.map((trace) => trace!.end!)) : undefined;
}
