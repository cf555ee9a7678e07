import type { Download } from '../protocol/download.js';
import type { CachedItem } from '../protocol/inspection.js';
import { element, keyedList, type Row, setText } from './dom.js';
import { formatBytes, formatTime, showUrl } from './format.js';
import { bar, button, filterBox, listNamed, type Tab, type Tools } from './tab.js';

const exactly = (url: string): RegExp => new RegExp(`^${url.replace(/[^\w]/g, '\\$&')}$`);

function rowOf<Item>(name: string, factsOf: (item: Item) => unknown[], remove: () => void): Row<Item> {
  const facts = element('span', { className: 'muted' });
  const action = Object.assign(button('Remove', remove), { ariaLabel: `Remove ${name}` });
  return {
    node: element('li', { className: 'line' }, element('span', { className: 'name' }, name), facts, action),
    show: (item) => setText(facts, factsOf(item).filter(Boolean).join(' · ')),
  };
}

const factsOfEntry = ({ status, size, receivedAt, isStale, isPinned, downloads }: CachedItem): unknown[] => [
  status || 'opaque',
  formatBytes(size),
  `${formatTime(Math.max(0, Date.now() - receivedAt))} old`,
  isStale && 'stale',
  isPinned && 'pinned',
  downloads?.join(', '),
];

export function cacheTab({ page, act }: Tools): Tab {
  const search = filterBox('Filter by URL', () => act(() => {}));
  const totals = element('p', { className: 'muted' });
  const [downloads, entries] = [listNamed('Downloads', ''), listNamed('Cached answers', 'No entries to show.')];

  const showDownloads = keyedList<Download>(downloads, ({ name }) =>
    rowOf(
      `Download “${name}”`,
      ({ entries: count, bytes }) => [`entries: ${count}`, formatBytes(bytes)],
      () => act(({ steady }) => steady.cache.remove(name)),
    ),
  );
  const showEntries = keyedList<CachedItem>(entries, ({ url }) =>
    rowOf(showUrl(url), factsOfEntry, () => act(({ steady }) => steady.cache.clear(exactly(url)))),
  );

  const clear = button('Clear the cache', () => act(({ steady }) => steady.cache.clear()));
  return {
    name: 'Cache',
    nodes: [bar(search, clear), totals, downloads, entries],
    async draw() {
      const { steady, ask } = page() ?? {};
      if (!steady) return;
      const [stats, named, items = []] = await Promise.all([
        steady.cache.stats(),
        steady.cache.downloads(),
        ask!('cacheList', search.value.trim()),
      ]);
      setText(
        totals,
        `${formatBytes(stats.bytes)} · entries: ${stats.entries} · hits: ${stats.hits} · misses: ${stats.misses}`,
      );
      showDownloads(named.map((download) => [download.name, download]));
      showEntries([...new Map(items.map((item) => [`${item.isPinned} ${item.url}`, item]))]);
    },
  };
}
