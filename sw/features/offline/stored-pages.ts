// Which page is stored for an address, and when a new one may take its place.
import type { Call } from '../../../src/core/call.js';
import { isLabelledHtml } from '../../../src/core/http/html.js';
import type { Session } from '../../../src/core/identity/session.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { withoutParameters } from '../../../src/features/cache/query.js';
import type { Place, ResponseCache, Unplaced } from '../../../src/features/cache/response-cache.js';
import type { Stored } from '../../../src/features/cache/store.js';
import type { Build } from './build.js';
import type { Files } from './files.js';
import { importsOf, startFilesOf } from './start-files.js';

/** Query parameters that tell where a visitor came from, not which page is meant. */
const CAMPAIGN = [
  'utm_*',
  '*clid',
  'gbraid',
  'wbraid',
  'gad_*',
  'srsltid',
  '_ga',
  '_gl',
  'mc_*',
  '_hs*',
  'mkt_tok',
  'igshid',
  'mtm_*',
  'pk_campaign',
  'pk_kwd',
];
const PAGE_BYTES_READ = 2e6;
const FILE_BYTES_READ = 65_536;
const MOST_FILES = 500;
/** How long a page that has just arrived has to ask for a file itself, before we do. */
const EXPECT_MS = 2000;

interface Needs {
  files: Files;
  responseCache: ResponseCache;
  build(): Build;
  /** A page has been stored after its files. */
  onReplaced(): void;
}

export interface StoredPages {
  /** The scripts and styles that its markup names, as far as they are ours to store. */
  namedBy(page: Unplaced, url: string): Promise<string[]>;
  isWhole(page: Stored, find: (url: string) => Promise<Stored | undefined>): Promise<boolean>;
  /** The page that opens this address, short of the fallback. */
  find(call: Call, place: Place): Promise<Stored | undefined>;
  /** Makes a new page wait for its files before it replaces the one in this place. */
  keepingWhole(call: Call, place: Place): Place;
}

const textOf = ({ body }: Unplaced, bytes: number): Promise<string> => new Response(body.slice(0, bytes)).text();

export function createStoredPages({ files, responseCache, build, onReplaced }: Needs): StoredPages {
  const latest = new RecentMap<string, Unplaced>(20);
  const isOurs = (url: string): boolean =>
    (url.startsWith(`${location.origin}/`) || build().isPinned(url)) && !files.isExcluded(url);

  async function namedBy(page: Unplaced, url: string): Promise<string[]> {
    const headers = new Headers(page.entry.headers);
    if (!isLabelledHtml({ headers })) return [];
    return startFilesOf(await textOf(page, PAGE_BYTES_READ), url, headers.get('link') ?? '').filter(isOurs);
  }

  /** Counts the files that `get` has none for, among these and all that they import. */
  async function countMissing(urls: string[], get: (url: string) => Promise<Stored | undefined>): Promise<number> {
    const seen = new Set<string>();
    let missing = 0;
    async function visit(url: string): Promise<void> {
      if (seen.has(url) || seen.size >= MOST_FILES) return;
      seen.add(url);
      const file = await get(url);
      if (file)
        await Promise.all(
          importsOf(await textOf(file, FILE_BYTES_READ), url)
            .filter(isOurs)
            .map(visit),
        );
      else missing++;
    }
    await Promise.all(urls.map(visit));
    return missing;
  }

  const countUnstored = async (page: Stored, session: Session): Promise<number> =>
    countMissing(await namedBy(page, page.entry.url), (url) => files.find(url, session));

  /** Gives a file once it is stored, by the page that is loading or else by us. */
  function obtainerFor({ session, request }: Call): (url: string) => Promise<Stored | undefined> {
    let isPageLoading = request.mode === 'navigate';
    return async (url) => {
      const stored = await files.find(url, session);
      if (stored) return stored;
      await files.untilLoaded(url, isPageLoading ? EXPECT_MS : 0);
      const loaded = await files.find(url, session);
      if (loaded) return loaded;
      isPageLoading = false;
      await files.download(url, {}, { session });
      return files.find(url, session);
    };
  }

  async function findForAddress(call: Call, place: Place): Promise<Stored | undefined> {
    for (const url of new Set([call.url, withoutParameters(call.url, CAMPAIGN)])) {
      const own = await (url === call.url ? place : responseCache.placeOf({ ...call, url })).find();
      const pinned = build().isPinned(url) ? await responseCache.placeOf({ ...call, url }, true).find() : undefined;
      if (own || pinned) return newerOf(own, pinned);
    }
    return undefined;
  }

  return {
    namedBy,
    isWhole: async (page, find) => !(await countMissing(await namedBy(page, page.entry.url), find)),

    async find(call, place) {
      const page = await findForAddress(call, place);
      const { shell } = build();
      if (!page || !shell) return page;
      // A single-page app has one page under many addresses, and its shell is the one that follows each deploy.
      const named = await namedBy(page, call.url);
      const isCurrent = build().record.refreshedAt && named.every((url) => build().wanted.has(url));
      if (isCurrent || !(build().hasDropped(named) || (await countUnstored(page, call.session)))) return page;
      const other = await responseCache.placeOf({ ...call, url: shell }, true).find();
      return other && !(await countUnstored(other, call.session)) ? other : page;
    },

    keepingWhole: (call, place) => ({
      ...place,
      async keep(prepare) {
        let held: { page: Unplaced; old: Stored; named: string[] } | undefined;
        // Lookups wait for this decision, so the very next navigation finds one of the two.
        const storedAtOnce = await place.keep(
          Promise.all([prepare, place.find()]).then(async ([page, old]) => {
            latest.delete(call.url);
            if (!page || !old) return page;
            const [named, namedBefore] = await Promise.all([namedBy(page, call.url), namedBy(old, call.url)]);
            if (named.every((url) => namedBefore.includes(url))) return page;
            held = { page, old, named };
            latest.set(call.url, page);
            return undefined;
          }),
        );
        if (!held) return storedAtOnce;

        const missing = await countMissing(held.named, obtainerFor(call)).catch(() => Infinity);
        // A file that can never be stored, and that the old page lacks too, must not keep that page for good.
        const isWorse = missing && missing > (await countUnstored(held.old, call.session).catch(() => 0));
        if (isWorse || latest.get(call.url) !== held.page) return false;
        latest.delete(call.url);
        return place.keep(held.page).finally(onReplaced);
      },
    }),
  };
}

export const newerOf = (own?: Stored, pinned?: Stored): Stored | undefined =>
  own && !(pinned && pinned.entry.receivedAt > own.entry.receivedAt) ? own : pinned;
