import { LOAD_PATHS } from '../shared/catalog.js';
import type { Arrival } from '../shared/control.js';
import { element, find, setText } from '../shared/dom.js';
import { formatTime } from './figures.js';
import { isFromCache, type Send, sendsOf, type Trace } from './trace.js';

const TICKS = 4;
const SEND_NAMES = { first: 'first attempt', retry: 'retry', copy: 'copy' };

/** The stretch of time that a waterfall shows. */
export interface View {
  start: number;
  span: number;
  now: number;
}

/** The shortest span with round ticks that holds so many ms. */
export function spanFor(ms: number): number {
  const step = ms <= 2000 ? 1000 : 2000;
  return Math.max(1, Math.ceil(ms / step)) * step;
}

function resultOf(trace: Trace, sends: Send[]): string {
  if (trace.end === undefined) return sends.length ? 'waiting' : 'queued';
  if (!trace.ok) return '✕ failed';
  const winner = isFromCache(trace) ? 'cache' : sends.find(({ outcome }) => outcome === 'won')?.kind;
  return `✓ ${formatTime(trace.end - trace.start)}${winner && winner !== 'first' ? ` ${winner}` : ''}`;
}

function storyOf(trace: Trace, sends: Send[], now: number): string {
  return [
    `Queued ${formatTime(Math.max(0, (sends[0]?.start ?? trace.end ?? now) - trace.start))}`,
    ...sends.map(({ kind, outcome, start, end = now }) => `${SEND_NAMES[kind]} ${outcome}, ${formatTime(end - start)}`),
    ...(isFromCache(trace) ? ['answered by the cache'] : []),
  ].join('; ');
}

function barsOf(trace: Trace, sends: Send[], { start, span, now }: View): HTMLElement[] {
  function bar(className: string, from: number, to = now): HTMLElement {
    const made = element('i', { className: `bar ${className}` });
    made.style.left = `${((from - start) / span) * 100}%`;
    made.style.width = `${(Math.max(0, to - from) / span) * 100}%`;
    return made;
  }
  return [
    bar('queue', trace.start, sends[0]?.start ?? trace.end),
    ...sends.map((send) => bar(`send ${send.kind} ${send.outcome}`, send.start, send.end)),
    ...(isFromCache(trace) && trace.end ? [bar('cached', trace.end, trace.end)] : []),
  ];
}

export type Waterfall = (traces: Map<string, Trace>, arrivals: Arrival[], view: View) => void;

export function createWaterfall(table: HTMLElement): Waterfall {
  const ticks = Array.from({ length: TICKS }, () => element('span'));
  find('.ticks', table).append(...ticks);
  const rows = LOAD_PATHS.map((path) => {
    const track = element('div', { className: 'track', role: 'img' });
    const result = element('td');
    const name = element('th', { scope: 'row' }, path.replace(/^\/(api\/|images\/)/, ''));
    const row = element('tr', {}, name, element('td', {}, track), result);
    find('tbody', table).append(row);
    return { path, row, track, result };
  });

  return (traces, arrivals, view) => {
    ticks.forEach((tick, index) => setText(tick, `${((index + 1) * view.span) / TICKS / 1000} s`));
    for (const { path, row, track, result } of rows) {
      const trace = traces.get(path);
      const arrival = arrivals.find((candidate) => candidate.path === path);
      const sends = trace ? sendsOf(trace, arrival) : [];
      track.replaceChildren(...(trace ? barsOf(trace, sends, view) : []));
      track.title = trace ? storyOf(trace, sends, view.now) : 'Not requested';
      row.className = trace?.ok === undefined ? '' : trace.ok ? 'succeeded' : 'lost';
      setText(result, trace ? resultOf(trace, sends) : '');
    }
  };
}
