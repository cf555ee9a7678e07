// Lays out the inspector's timeline for all the requests of one load, on one scale.
import { formatTime } from '../../src/inspect/format.js';
import { isFromCache, outcomeOf, type Send, sendsOf, storyOf, type Trace } from '../../src/inspect/sends.js';
import { barsOf, type View } from '../../src/inspect/timeline.js';
import { LOAD_PATHS } from '../shared/catalog.js';
import type { Arrival } from '../shared/control.js';
import { element, find, setText } from '../shared/dom.js';

const TICKS = 4;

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

/** Without a worker, a request has left the browser's queue when the server sees it. */
function sendsOn(trace: Trace, arrival?: Arrival): Send[] {
  if (trace.events.length) return sendsOf(trace);
  return arrival ? [{ kind: 'first', start: arrival.time, end: trace.end, outcome: outcomeOf(trace.ok) }] : [];
}

export type Waterfall = (traces: Map<string, Trace>, arrivals: Arrival[], view: View) => void;

export function createWaterfall(table: HTMLElement): Waterfall {
  const ticks = Array.from({ length: TICKS }, () => element('span'));
  find('.ticks', table).append(...ticks);
  const rows = LOAD_PATHS.map((path) => {
    const track = element('div', { className: 'track' });
    const story = element('p', { className: 'story' });
    const result = element('td');
    const name = element('th', { scope: 'row' }, path.replace(/^\/(api\/|images\/)/, ''));
    const row = element('tr', {}, name, element('td', {}, track, story), result);
    find('tbody', table).append(row);
    return { path, row, track, story, result };
  });

  return (traces, arrivals, view) => {
    ticks.forEach((tick, index) => setText(tick, `${((index + 1) * view.span) / TICKS / 1000} s`));
    for (const { path, row, track, story, result } of rows) {
      const trace = traces.get(path);
      const arrival = arrivals.find((candidate) => candidate.path === path);
      const sends = trace ? sendsOn(trace, arrival) : [];
      track.replaceChildren(...(trace ? barsOf(trace, sends, view) : []));
      track.title = trace ? storyOf(trace, sends, view.now).join(' ') : 'Not requested.';
      setText(story, track.title);
      row.className = trace?.ok === undefined ? '' : trace.ok ? 'succeeded' : 'lost';
      setText(result, trace ? resultOf(trace, sends) : '');
    }
  };
}
