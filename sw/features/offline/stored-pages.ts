// Which page is stored for an address, and when a new one may take its place.
import type { Call } from '../../../src/core/call.js';
import { isLabelledHtml } from '../../../src/core/http/html.js';
import type { Session } from '../../../src/core/identity/session.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { deferred, type Deferred } from '../../../src/core/signals.js';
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
  /** The files that `get` has none for, among these and all that they import. */
  missingAmong(urls: string[], get: (url: string) => Promise<Stored | undefined>): Promise<string[]>;
  /** What is stored or pinned for this very address. */
  findOwn(call: Call): Promise<Stored | undefined>;
  /** The page that opens this address, short of the fallback. */
  find(call: Call, place: Place): Promise<Stored | undefined>;
  /** Makes a new page wait for its files before it replaces the one in this place. */
  keepingWhole(call: Call, place: Place): Place;
  /** Replaces the page in this place. If that starts scripts, not before the navigation's page has started steadyfetch. */
  unlessForeign(call: Call, place: Place, replace: () => Promise<unknown>): Promise<unknown>;
  noteStarted(client: string): void;
}

const textOf = ({ body }: Unplaced, bytes: number): Promise<string> => new Response(body.slice(0, bytes)).text();

export function createStoredPages({ files, responseCache, build, onReplaced }: Needs): StoredPages {
  /** By address, what is waiting to replace the page there. A later one takes its turn. */
  const latest = new RecentMap<string, object>(20);
  const starts = new RecentMap<string, Deferred<void>>(20);
  const { isOurs } = files;

  const startOf = (client: string): Deferred<void> => starts.get(client) ?? starts.set(client, deferred()).get(client)!;

  async function namedBy(page: Unplaced, url: string, withStyles = true): Promise<string[]> {
    const headers = new Headers(page.entry.headers);
    if (!isLabelledHtml({ headers })) return [];
    return startFilesOf(await textOf(page, PAGE_BYTES_READ), url, headers.get('link') ?? '', withStyles).filter(isOurs);
  }

  async function missingAmong(urls: string[], get: (url: string) => Promise<Stored | undefined>): Promise<string[]> {
    const seen = new Set<string>();
    const missing: string[] = [];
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
      else missing.push(url);
    }
    await Promise.all(urls.map(visit));
    return missing;
  }

  const countUnstored = async (page: Stored, session: Session): Promise<number> =>
    (await missingAmong(await namedBy(page, page.entry.url), (url) => files.find(url, session))).length;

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

  const findPinned = (call: Call, url: string): Promise<Stored | undefined> =>
    responseCache.placeOf({ ...call, url }, true).find();

  /** Each lookup begins at once. A later one would wait for a page that is being stored, which may wait for this. */
  async function findForAddress(call: Call, place: Place): Promise<Stored | undefined> {
    const lookups = [...new Set([call.url, withoutParameters(call.url, CAMPAIGN)])].map((url) =>
      Promise.all([
        (url === call.url ? place : responseCache.placeOf({ ...call, url })).find(),
        build().isPinned(url) ? findPinned(call, url) : undefined,
      ]),
    );
    return (await Promise.all(lookups)).map((found) => newerOf(...found)).find(Boolean);
  }

  /** The scripts of what opens this address now. At its root that may be a single-page app's shell. */
  async function scriptsAt(call: Call, place: Place): Promise<string[]> {
    const { shell } = build();
    const isRoot = shell && new URL('.', shell).href === withoutParameters(call.url, true);
    const found = await Promise.all([findForAddress(call, place), isRoot ? findPinned(call, shell) : undefined]);
    const page = found.find(Boolean);
    return page ? namedBy(page, call.url, false) : [];
  }

  /** Whether one of these, or of their imports, is of the build or has steadyfetch in it. */
  async function startUs(scripts: string[], session: Session): Promise<boolean> {
    let isFound = false;
    await missingAmong(scripts, async (url) => {
      const file = isFound ? undefined : await files.find(url, session);
      if (build().wanted.has(url) || (file && (await textOf(file, PAGE_BYTES_READ)).includes('steadyfetch')))
        isFound = true;
      return file;
    });
    return isFound;
  }

  /** A maintenance page, or a gateway's, never starts steadyfetch, so nobody waits for this. */
  function onceStarted(call: Call, turn: object, replace: () => Promise<unknown>): false {
    const replaceIfLatest = (): unknown => latest.get(call.url) === turn && replace().finally(onReplaced);
    if (call.client) void startOf(call.client).promise.then(replaceIfLatest);
    return false;
  }

  async function unlessForeign(call: Call, place: Place, replace: () => Promise<unknown>): Promise<unknown> {
    const turn = {};
    latest.set(call.url, turn);
    const scripts = await scriptsAt(call, place).catch(() => []);
    return scripts.length ? onceStarted(call, turn, replace) : replace();
  }

  return {
    namedBy,
    missingAmong,
    findOwn: (call) => findForAddress(call, responseCache.placeOf(call)),
    unlessForeign,
    noteStarted: (client) => startOf(client).resolve(),

    async find(call, place) {
      const page = await findForAddress(call, place);
      const { shell } = build();
      if (!page || !shell) return page;
      // A single-page app has one page under many addresses, and its shell is the one that follows each deploy.
      const named = await namedBy(page, call.url);
      const isCurrent = build().record.refreshedAt && named.every((url) => build().wanted.has(url));
      if (isCurrent || !(build().hasDropped(named) || (await countUnstored(page, call.session)))) return page;
      const other = await findPinned(call, shell);
      return other && !(await countUnstored(other, call.session)) ? other : page;
    },

    keepingWhole: (call, place) => ({
      ...place,
      async discard(instead) {
        // redirects.ts sees where that leads.
        if (instead?.type === 'opaqueredirect') return;
        await (instead?.status === 200 ? unlessForeign(call, place, place.discard) : place.discard());
      },
      async keep(prepare) {
        let held: { page: Unplaced; old?: Stored; named: string[]; unknown?: string[] } | undefined;
        // Lookups wait for this decision, so the very next navigation finds one of the two.
        const storedAtOnce = await place.keep(
          Promise.all([prepare, place.find(), scriptsAt(call, place)]).then(async ([page, old, scriptsBefore]) => {
            latest.delete(call.url);
            if (!page) return page;
            const [named, scripts] = await Promise.all([namedBy(page, call.url), namedBy(page, call.url, false)]);
            const namedBefore = old ? await namedBy(old, call.url) : named;
            // A pinned page is one that the developer has named.
            const isKnown = page.entry.revision !== undefined || scripts.some((url) => scriptsBefore.includes(url));
            const unknown = scriptsBefore.length && !isKnown ? scripts : undefined;
            if (!unknown && named.every((url) => namedBefore.includes(url))) return page;
            held = { page, old, named, unknown };
            latest.set(call.url, page);
            return undefined;
          }),
        );
        if (!held) return storedAtOnce;

        const { page, old, named, unknown } = held;
        const missing = await missingAmong(named, obtainerFor(call)).then(
          ({ length }) => length,
          () => Infinity,
        );
        // A file that can never be stored, and that the old page lacks too, must not keep that page for good.
        if (missing && missing > (old ? await countUnstored(old, call.session).catch(() => 0) : 0)) return false;
        if (unknown && !(await startUs(unknown, call.session).catch(() => false)))
          return onceStarted(call, page, () => place.keep(page));
        return latest.get(call.url) === page && place.keep(page).finally(onReplaced);
      },
    }),
  };
}

export const newerOf = (own?: Stored, pinned?: Stored): Stored | undefined =>
  own && !(pinned && pinned.entry.receivedAt > own.entry.receivedAt) ? own : pinned;
