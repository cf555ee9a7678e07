import type { Steady } from '../page/steady.js';
import type { OutboxEntry } from '../protocol/outbox.js';
import { element, keyedList, type Row, setText } from './dom.js';
import { formatBytes, formatTime, maskText, showHeaders, showUrl } from './format.js';
import { bar, button, listNamed, type Tab, type Tools } from './tab.js';

const MOST_ROWS = 200;
const MOST_BYTES_READ = 100_000;

/** A multipart body names its fields apart from their values, so no secret in it could be masked. */
async function describeRequest(steady: Steady, { id, size }: OutboxEntry): Promise<string> {
  const request = await steady.outbox.request(id);
  const isShown = size <= MOST_BYTES_READ && /json|^text|urlencoded/i.test(request.headers.get('content-type') ?? '');
  return `${showHeaders(request.headers)}\n\n${isShown ? maskText(await request.text()) : `(${formatBytes(size)})`}`;
}

function factsOf({ url, attempts, size, lane, createdAt, nextTryAt, response }: OutboxEntry): string {
  const facts = [
    `sends: ${attempts}`,
    formatBytes(size),
    lane && `lane ${lane}`,
    createdAt && `made at ${new Date(createdAt).toLocaleTimeString()}`,
    nextTryAt && `next try in ${formatTime(Math.max(0, nextTryAt - Date.now()))}`,
  ];
  const answer = response ? `\nAnswer ${response.status}: ${maskText(response.body)}` : '';
  return `${showUrl(url)}\n${facts.filter(Boolean).join(' · ')}${answer}`;
}

export function outboxTab({ page, act }: Tools): Tab {
  const list = listNamed('Stored writes', 'The outbox is empty.');

  function rowFor(first: OutboxEntry): Row<OutboxEntry> {
    const { id, method, url } = first;
    const [state, facts, request] = [element('span'), element('pre'), element('pre')];
    const retry = button('Send again', () => act(({ steady }) => steady.outbox.retry(id)));
    // An undelivered write is the user's work, and exists nowhere else.
    const remove = button('Remove', () => {
      if (remove.textContent === 'Remove') return setText(remove, 'Really remove');
      act(({ steady }) => steady.outbox.remove(id));
    });
    const summary = element('summary', {}, element('span', { className: 'name' }, `${method} ${showUrl(url)}`), state);
    const showRequest = (): void =>
      void describeRequest(page()!.steady, first).then(
        (text) => setText(request, text),
        // A delivered write has no body any more.
        () => setText(request, ''),
      );
    return {
      node: element(
        'li',
        {},
        element('details', { ontoggle: showRequest }, summary, facts, request, bar(retry, remove)),
      ),
      show(entry) {
        const needsAttention = entry.state === 'paused' || entry.state === 'rejected';
        state.className = needsAttention ? 'bad' : entry.state === 'delivered' ? 'good' : 'muted';
        setText(state, [entry.state, entry.reason, entry.status].filter(Boolean).join(' · '));
        setText(facts, factsOf(entry));
        retry.hidden = !needsAttention;
      },
    };
  }

  const show = keyedList(list, rowFor);
  const actions = bar(
    button('Send now', () => act(({ steady }) => steady.outbox.flush())),
    button('Clear finished', () => act(({ steady }) => steady.outbox.clear())),
  );
  return {
    name: 'Outbox',
    nodes: [actions, list],
    async draw() {
      const entries = (await page()?.steady.outbox.list()) ?? [];
      show(entries.slice(-MOST_ROWS).map((entry) => [entry.id, entry]));
    },
  };
}
