import type { WhyLeft } from '../protocol/inspection.js';
import { element, keyedList, type Row, setText } from './dom.js';
import { formatTime, showUrl } from './format.js';
import type { History, Seen } from './history.js';
import { isFromCache, sendsOf, storyOf } from './sends.js';
import { bar, button, filterBox, hasText, listNamed, type Tab } from './tab.js';
import { barsOf, createLegend } from './timeline.js';

const WHY_LEFT: Record<WhyLeft, string> = {
  off: 'steadyfetch is switched off.',
  bypass: 'Its options say bypass: true.',
  scheme: 'It is not on http or https.',
  csp: "The worker file's Content-Security-Policy does not let the worker fetch it.",
  navigation: 'It opens a page. Its retries are not shown here.',
  'other-origin': "It is another origin's file, or does not use CORS.",
  dev: 'Under a dev server only fetch and XHR are taken.',
  media: 'It is media or an embedded object, and is not stored.',
  'shared-load': 'WebKit would give workers that start together one fragment.',
  keepalive: 'It is a beacon or has keepalive, and must outlive its page.',
  'only-if-cached': "It asks only for the browser's own cache.",
  range: 'It asks for a range of a file that is not stored.',
  'event-stream': 'It is an event stream.',
  upload: 'It is an upload, whose progress only the browser can report.',
  headers: 'It has a header that the worker cannot read as it was written.',
};

const KINDS: Record<string, (seen: Seen) => unknown> = {
  'All requests': () => true,
  Rescued: ({ done }) => done?.rescuedBy,
  Failed: ({ ok }) => ok === false,
  'Under way': ({ end }) => end === undefined,
  'From the cache': isFromCache,
  'Left to the browser': ({ whyLeft }) => whyLeft,
};

/** Each row has a scale of its own, of which this is the least. */
const LEAST_SPAN_MS = 1000;

function resultOf({ done, failed, whyLeft, start, end }: Seen): string {
  if (whyLeft) return 'left to the browser';
  if (end === undefined) return 'waiting';
  const rescue = done?.rescuedBy && !failed ? ` · rescued by ${done.rescuedBy}` : '';
  return `${failed?.code ?? done?.status} · ${formatTime(end - start)}${rescue}`;
}

export function requestsTab(history: History): Tab {
  const search = filterBox('Filter', draw);
  const kind = element(
    'select',
    { ariaLabel: 'Show', onchange: draw },
    ...Object.keys(KINDS).map((name) => new Option(name)),
  );
  const list = listNamed('Requests', 'No requests to show.');

  function rowFor({ method, url }: Seen): Row<Seen> {
    const [track, result, story] = [element('span', { className: 'track' }), element('span'), element('pre')];
    const name = element('span', { className: 'name' }, `${method} ${showUrl(url)}`);
    let drawn = -1;
    return {
      node: element('li', {}, element('details', {}, element('summary', {}, name, track, result), story)),
      show(seen) {
        if (seen.end !== undefined && drawn === seen.events.length) return;
        drawn = seen.events.length;
        const { start, whyLeft, ok } = seen;
        const [now, sends] = [Date.now(), sendsOf(seen)];
        const span = Math.max(LEAST_SPAN_MS, (seen.end ?? now) - start);
        if (!whyLeft) track.replaceChildren(...barsOf(seen, sends, { start, span, now, gaps: history.gaps }));
        result.className = ok === false ? 'bad' : seen.done?.rescuedBy ? 'good' : 'muted';
        setText(result, resultOf(seen));
        const steps = whyLeft ? [WHY_LEFT[whyLeft] ?? whyLeft] : storyOf(seen, sends, now);
        if (seen.done && seen.failed) steps.push(`Its body did not arrive whole (${seen.failed.code}).`);
        setText(story, [showUrl(url), ...steps].join('\n'));
      },
    };
  }

  const show = keyedList(list, rowFor);
  function draw(): void {
    const isShown = (seen: Seen): unknown =>
      KINDS[kind.value]!(seen) && hasText(`${seen.method} ${showUrl(seen.url)}`, search);
    show([...history.requests].filter(([, seen]) => isShown(seen)).reverse());
  }

  const clear = button('Clear', () => (history.requests.clear(), draw()));
  return { name: 'Requests', nodes: [bar(search, kind, clear), list, createLegend()], draw };
}
