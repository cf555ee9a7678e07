// Draws one request's sends as bars. The demo draws its own with this too.
import { element } from './dom.js';
import { isFromCache, type Send, type Trace } from './sends.js';

/** The stretch of time that a track shows, and the gaps in the network. */
export interface View {
  start: number;
  span: number;
  now: number;
  gaps: [start: number, end?: number][];
}

export function barsOf(trace: Trace, sends: Send[], { start, span, now, gaps }: View): HTMLElement[] {
  const shareOf = (time: number): number => Math.min(100, Math.max(0, ((time - start) / span) * 100));
  function bar(className: string, from: number, to = now): HTMLElement {
    const made = element('i', { className: `bar ${className}` });
    made.style.left = `${shareOf(from)}%`;
    made.style.width = `${Math.max(0, shareOf(to) - shareOf(from))}%`;
    return made;
  }
  return [
    ...gaps.filter(([from, to = now]) => from < start + span && to > start).map((gap) => bar('gap', ...gap)),
    bar('queue', trace.start, sends[0]?.start ?? trace.end),
    ...sends.map((send) => bar(`send ${send.kind} ${send.outcome}`, send.start, send.end)),
    ...(isFromCache(trace) && trace.end ? [bar('cached', trace.end, trace.end)] : []),
  ];
}

const LEGEND = {
  queue: 'Queued',
  'send open': 'In flight',
  'send won': 'Answered',
  'send failed': 'Failed',
  'send dropped': 'Dropped',
  'send copy won': 'Racing copy',
  cached: 'From the cache',
  gap: 'No network',
};

export const createLegend = (): HTMLElement =>
  element(
    'ul',
    { className: 'legend', ariaLabel: 'Key to the timeline' },
    ...Object.entries(LEGEND).map(([kind, name]) =>
      element('li', {}, element('i', { className: `bar ${kind}` }), name),
    ),
  );

/** Every kind of bar differs in shape or fill as well as in colour. The colours are the host's. */
export const TIMELINE_CSS = `
.track { position: relative; display: block; height: 13px; background: linear-gradient(to left, var(--line) 1px, transparent 0) 0 / 25% }
.bar { position: absolute; top: 2px; height: 9px; box-sizing: border-box; forced-color-adjust: none }
.bar.gap { top: 0; height: 13px; background: var(--edge); opacity: 0.3 }
.queue { top: 6px; height: 1px; background: var(--edge) }
.send { --tone: var(--good); min-width: 3px; border: 1px solid var(--tone); border-radius: 2px }
.open { --tone: var(--wait); background: #ffe2a3 }
.won { background: var(--tone) }
.send.failed { --tone: var(--bad); background: repeating-linear-gradient(135deg, var(--bad) 0 1.5px, var(--card) 0 3.5px) }
.dropped { --tone: var(--muted); border-style: dashed }
.copy:not(.failed) { --tone: var(--copy) }
.copy { top: 4px; height: 5px }
.copy::before, .cached::before { position: absolute; content: '' }
.copy::before { top: -3px; left: -5px; width: 9px; height: 9px; border-radius: 50%; background: var(--copy) }
.cached::before { top: 1px; left: -3px; width: 7px; height: 7px; background: var(--focus); rotate: 45deg }
.legend { display: flex; flex-wrap: wrap; justify-content: center; gap: 2px 16px; margin: 8px 0; color: var(--muted); font-size: 12px }
.legend li { display: flex; align-items: center; gap: 7px }
.legend .bar { position: relative; top: 0; width: 22px }
.legend .cached { width: 4px }
`;
