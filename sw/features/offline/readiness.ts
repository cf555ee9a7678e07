// Whether a page would open offline as it is now, and if not, why.
import { type Call, withoutFragment } from '../../../src/core/call.js';
import type { Session } from '../../../src/core/identity/session.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { isSameBody } from '../../../src/features/cache/entries.js';
import type { ResponseCache } from '../../../src/features/cache/response-cache.js';
import type { Stored } from '../../../src/features/cache/store.js';
import type { LoadedPage, Setup } from '../../../src/protocol/messages.js';
import { type Build, fallbackOf } from './build.js';
import type { Files } from './files.js';
import { targetOf } from './redirects.js';
import type { StoredPages } from './stored-pages.js';
import { filesOfWorker } from './web-workers.js';

interface Needs {
  files: Files;
  storedPages: StoredPages;
  responseCache: ResponseCache;
  build(): Build;
  setup(): Setup;
}

export interface Survey {
  /** What is stored for the address that it was loaded from. */
  page?: Stored;
  /** A sentence on the first thing that is not stored. */
  lacks?: string;
  opensAnyAddress?: boolean;
}

export interface Surveyor {
  findPage(url: string, session: Session): Promise<Stored | undefined>;
  survey(loaded: LoadedPage, session: Session): Promise<Survey>;
  /** Says yes once for a URL that a survey has missed. */
  wasMissed(url: string): boolean;
}

const FILE_RULES = 'It must answer 200, without no-store or a redirect, and fit in cacheSize.';

export function createSurveyor({ files, storedPages, responseCache, build, setup }: Needs): Surveyor {
  /** What a page was found to lack, and may yet load itself. */
  const missed = new RecentMap<string, true>(1000);

  async function findOrWatch(url: string, find: () => Promise<Stored | undefined>): Promise<Stored | undefined> {
    // Before the lookup, during which the request may end.
    missed.set(url, true);
    const found = await find();
    if (found) missed.delete(url);
    return found;
  }

  const findPinned = async (call: Call, url?: string): Promise<Stored | undefined> =>
    url ? responseCache.placeOf({ ...call, url }, true).find() : undefined;

  async function findPage(url: string, session: Session, mayFollow = true): Promise<Stored | undefined> {
    const call = files.pageCall(url, session);
    const page = await storedPages.find(call, responseCache.placeOf(call));
    const target = page && targetOf(page);
    if (target) return mayFollow ? findPage(target, session, false) : undefined;
    return page ?? findPinned(call, build().shell);
  }

  /** The page that opens every address that has none of its own, if that is this very app. */
  async function findAppShell(loadedPage: Stored | undefined, call: Call): Promise<Stored | undefined> {
    const { shell } = build();
    const other = await findPinned(call, shell ?? fallbackOf(setup()));
    return other && (shell || (loadedPage && (await isSameBody(other.body, loadedPage.body)))) ? other : undefined;
  }

  async function survey(loaded: LoadedPage, session: Session): Promise<Survey> {
    const [url, address] = [loaded.url, loaded.address ?? loaded.url].map(withoutFragment) as [string, string];
    const lookups = new Map<string, Promise<Stored | undefined>>();
    const findFile = (file: string): Promise<Stored | undefined> =>
      lookups.get(file) ??
      lookups
        .set(
          file,
          findOrWatch(file, () => files.find(file, session)),
        )
        .get(file)!;
    const pageAt = (at: string): Promise<Stored | undefined> => findOrWatch(at, () => findPage(at, session));

    const page = await pageAt(url);
    const shell = await findAppShell(page, files.pageCall(url, session));
    const present = (address === url ? page : await pageAt(address)) ?? shell;

    async function findLack(): Promise<string | undefined> {
      if (!present)
        return `No page is stored for ${address}. One is when it is opened or reloaded there. ${FILE_RULES}`;
      const pages = [present];
      for (const frame of (loaded.frames ?? []).map(withoutFragment).filter(files.isOurs)) {
        const found = await findOrWatch(frame, () => storedPages.findOwn(files.pageCall(frame, session)));
        if (!found) return `Its frame ${frame} is not stored. ${FILE_RULES}`;
        pages.push(found);
      }
      const named = await Promise.all(pages.map((each) => storedPages.namedBy(each, each.entry.url)));
      // Those of an earlier build are not the stored page's.
      const code = (loaded.code ?? [])
        .map(withoutFragment)
        .filter((file) => files.isOurs(file) && !build().hasDropped([file]));
      const missing = await storedPages.missingAmong([...named.flat(), ...code], findFile);
      for (const [worker, wasUnseen] of loaded.workers ?? []) {
        const found = await filesOfWorker(withoutFragment(worker), files.isOurs, findFile);
        missing.push(...found.missing);
        if (found.isOpaque && wasUnseen)
          return `${worker} started before register() had resolved, and computes what it imports. Start it later, or reload.`;
      }
      return missing[0] && `${missing[0]} is not stored. ${FILE_RULES}`;
    }

    return { page, lacks: await findLack(), opensAnyAddress: !!shell };
  }

  return { findPage, survey, wasMissed: (url) => missed.delete(url) };
}
