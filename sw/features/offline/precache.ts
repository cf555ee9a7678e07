// Keeps the pinned files in line with `precache`, `fallback` and the build's manifest, in the background.
import type { Call, Handler } from '../../../src/core/call.js';
import { beginsDocument, SNIFFED_BYTES } from '../../../src/core/http/html.js';
import { type Session, unbound } from '../../../src/core/identity/session.js';
import type { Cache } from '../../../src/features/cache/index.js';
import { directivesOf } from '../../../src/features/cache/http-rules.js';
import type { Place, Unplaced } from '../../../src/features/cache/response-cache.js';
import { ALL_PINNED } from '../../../src/protocol/cache-entry.js';
import type { Progress } from '../../../src/protocol/download.js';
import type { Manifest, Setup } from '../../../src/protocol/messages.js';
import { digest } from '../../../src/system.js';
import type { Precache } from '../../core/store/schema.js';
import type { State } from '../../core/store/state.js';
import { type Build, fallbackOf, inScope, listedIn, misnamedIn } from './build.js';
import type { Fetching, Files, Outcome } from './files.js';
import type { StoredPages } from './stored-pages.js';

/** A file whose name says nothing of its content is fetched again this often. */
const REFETCH_MS = 86_400_000;
const AS_PAGE = { cache: 'no-cache', headers: { accept: 'text/html, */*' } } as const;

export interface PrecacheNeeds {
  state: State;
  handle: Handler;
  cache: Cache;
  setup(): Setup;
  isInGap(): boolean;
  isOff(): boolean;
  ownCall(request: Request, session?: Session): Call;
  warn(text: string): void;
}

interface Parts {
  files: Files;
  storedPages: StoredPages;
  build(): Build;
  onChange(): void;
  onProgress(progress: Progress): void;
}

export interface Precacher {
  /** Looks for a new build, and fetches what is missing. Never rejects. */
  run(): Promise<void>;
  /** Runs again if the last run was cut short. */
  resume(): Promise<void>;
  /** Resolves when the runs that have been asked for are over. */
  readonly done: Promise<void>;
  /** Resolves when the server has said which build it has, or has failed to. */
  readonly checked: Promise<unknown>;
  readonly isRunning: boolean;
  /** `lacks` is a sentence on what is not stored. */
  survey(): Promise<{ progress: Progress; lacks?: string }>;
}

const mayBePage = (url: string): boolean => /(\/[^./]*|\.(x?html?|php|aspx?|jsp))$/i.test(new URL(url).pathname);
const misnamed = (name: string): string =>
  `"${name}" in the option offline is not a URL on http or https, and is skipped. Write it like "/assets/app.js".`;
const bytesOf = (body: Unplaced['body']): Promise<ArrayBuffer> => new Response(body).arrayBuffer();

export function createPrecacher(needs: PrecacheNeeds & Parts): Precacher {
  const { state, cache, setup, isInGap, ownCall, warn, files, storedPages, build, onChange } = needs;
  let done = Promise.resolve();
  let checked: Promise<unknown> = done;
  let isQueued = false;
  let runs = 0;
  let wasCutShort = false;

  const isTaken = (url: string): boolean => !ownCall(new Request(url)).options.bypass;
  function progressWith(missing: number): Progress {
    const total = [...build().wanted.keys()].filter(isTaken).length;
    return { done: total - missing, total };
  }

  const save = (patch: Partial<Precache>): Promise<unknown> =>
    state.update({ precache: { ...build().record, ...patch } });

  async function findMissing(maxAge = Infinity): Promise<string[]> {
    const entries = new Map((await cache.store.list(ALL_PINNED)).map((entry) => [entry.url, entry]));
    const isMissing = ([url, revision]: [string, string]): boolean => {
      const entry = entries.get(url);
      if (!entry || (entry.revision ?? '') !== revision) return true;
      return !build().isImmutable(url) && Date.now() - entry.receivedAt > maxAge;
    };
    return [...build().wanted]
      .filter(isMissing)
      .map(([url]) => url)
      .filter(isTaken);
  }

  async function fetchManifest({ offline, manifest }: Setup): Promise<Manifest> {
    if (!offline || !manifest) return { version: '', files: [] };
    const call = ownCall(new Request(inScope(manifest), { cache: 'no-cache' }));
    const { response } = await needs.handle({
      ...call,
      session: unbound(call.session),
      options: { ...call.options, cache: false, waitForNetwork: 0 },
    });
    return (await response.json()) as Manifest;
  }

  const stamped = (url: string, { entry, body }: Unplaced): Unplaced => ({
    entry: { ...entry, vary: [], revision: build().wanted.get(url) },
    body,
  });

  function pin(
    url: string,
    init: RequestInit,
    isFit: (file: Unplaced) => Promise<boolean>,
    how?: Fetching,
  ): Promise<Outcome> {
    const through = (place: Place, call: Call): Place => ({
      ...place,
      keep: (prepare) =>
        storedPages
          .keepingWhole(call, place)
          .keep(
            Promise.resolve(prepare).then(async (file) =>
              file && (await isFit(file)) ? stamped(url, file) : undefined,
            ),
          ),
    });
    return files.download(url, init, { ...how, pinned: true, through });
  }

  const hasRevision = async (url: string, { body }: Unplaced): Promise<boolean> =>
    (await digest(await bytesOf(body))).startsWith(build().wanted.get(url)!);

  /** A copy that has the very bytes of the build is public, whoever fetched it. */
  async function pinStoredCopy(url: string): Promise<boolean> {
    if (build().wanted.get(url) === build().record.build) return false;
    await files.untilLoaded(url);
    const copy = await files.find(url);
    if (!copy || !(await hasRevision(url, copy))) return false;
    const entry = { ...copy.entry, receivedAt: Date.now() };
    return cache.responseCache.placeOf(ownCall(new Request(url)), true).keep(stamped(url, { ...copy, entry }));
  }

  async function pinFile(url: string): Promise<Outcome> {
    if (await pinStoredCopy(url)) return 'stored';
    const isPage = mayBePage(url) || url === fallbackOf(setup());
    async function isFit(file: Unplaced): Promise<boolean> {
      // A server says so to keep a deploy from being missed. The build's own bytes are no secret.
      if (directivesOf(new Headers(file.entry.headers)).has('no-store'))
        return url === build().shell || (isBuilt && hasRevision(url, file));
      // A catch-all route, or a gateway, has a page for any file.
      const start = new Uint8Array(await bytesOf(file.body.slice(0, SNIFFED_BYTES)));
      return isPage || !beginsDocument(start) || /\.(svg|xml)$/.test(url);
    }
    const isBuilt = build().wanted.get(url) !== build().record.build;
    return pin(url, isPage ? AS_PAGE : { cache: 'no-cache' }, isFit, { despiteNoStore: true });
  }

  /** Nobody has said that this page is public. So it is fetched without cookies, or must be as it was built. */
  async function pinShell(url: string, integrity?: string): Promise<Outcome> {
    let isOfEarlierBuild = false;
    const startsThisBuild = async (page: Unplaced): Promise<boolean> => {
      const named = await storedPages.namedBy(page, url);
      isOfEarlierBuild = build().hasDropped(named);
      return !isOfEarlierBuild && named.some((file) => build().wanted.has(file));
    };
    const how = { despiteNoStore: true };
    const anonymous = await pin(url, { ...AS_PAGE, cache: 'no-store', credentials: 'omit' }, startsThisBuild, how);
    if (
      anonymous === 'stored' ||
      (await pin(url, { ...AS_PAGE, integrity }, startsThisBuild, { ...how, isSingleTry: true })) === 'stored'
    )
      return 'stored';
    return isOfEarlierBuild ? 'failed' : anonymous;
  }

  async function check(): Promise<Manifest | undefined> {
    await state.load();
    const now = setup();
    if (now.dev || needs.isOff() || (!now.offline && !build().wanted.size)) return undefined;
    for (const name of misnamedIn(now)) warn(`steadyfetch: ${misnamed(name)}`);
    const manifest = await fetchManifest(now);
    if (state.values.retired) return undefined;
    await state.update({ precache: build().next(now, manifest, Date.now()) });
    return manifest;
  }

  async function fill({ shell }: Manifest): Promise<void> {
    const { current } = build().record;
    await cache.store.remove(ALL_PINNED, ({ url }) => !build().isPinned(url));
    const [missing, absent] = await Promise.all([findMissing(REFETCH_MS), findMissing()]);
    /** One that is only fetched again is there already. */
    const unstored = new Set(absent);
    const isAddedShell = (url: string): boolean => url === build().shell && !current.includes(url);
    let isComplete = true;
    let progress = progressWith(unstored.size);
    needs.onProgress(progress);
    const countOne = (url: string): unknown =>
      unstored.delete(url) && needs.onProgress((progress = { ...progress, done: progress.done + 1 }));

    async function fetchOne(url: string): Promise<void> {
      const isOver = needs.isOff() || (wasCutShort && isInGap());
      const outcome = isOver ? 'failed' : await pinFile(url).catch(() => 'failed');
      wasCutShort ||= outcome === 'failed';
      isComplete &&= outcome === 'stored';
      if (outcome === 'stored') countOne(url);
      if (outcome === 'refused')
        warn(`steadyfetch: ${url} could not be precached. It must answer 200, without no-store, and fit in cacheSize.`);
    }

    if (missing.length) onChange();
    // Pages come last, so that the files that they wait for are there.
    const wanted = missing.filter((url) => !isAddedShell(url));
    await files.inTurns(
      wanted.filter((url) => !mayBePage(url)),
      fetchOne,
    );
    await files.inTurns(wanted.filter(mayBePage), fetchOne);
    if (isComplete && missing.some(isAddedShell)) {
      const outcome = await pinShell(build().shell!, shell?.integrity);
      if (outcome === 'stored') countOne(build().shell!);
      if (outcome === 'refused') await save({ isShellRefused: true });
      wasCutShort = outcome === 'failed';
      isComplete = !wasCutShort;
    }
    if (isComplete && !state.values.retired && !build().record.refreshedAt)
      await save({ refreshedAt: Date.now(), lastWhole: undefined });
  }

  function run(): Promise<void> {
    if (isQueued) return done;
    isQueued = true;
    runs++;
    const checking = done.then(() => ((isQueued = wasCutShort = false), check()));
    checked = checking.catch(() => {});
    const filling = checking.then((manifest) => manifest && fill(manifest));
    return (done = filling.catch(() => void (wasCutShort = true)).finally(() => (runs--, onChange())));
  }

  return {
    run,
    resume: () => (wasCutShort ? run() : done),
    get done() {
      return done;
    },
    get checked() {
      return checked;
    },
    get isRunning() {
      return runs > 0;
    },
    async survey() {
      const { wanted, record } = build();
      const isKnown = listedIn(setup()).every((url) => wanted.has(url)) && (!setup().manifest || !!record.build);
      const missing = await findMissing();
      const lacks = [
        ...misnamedIn(setup()).map(misnamed),
        ...(isKnown ? [] : [`The list of the app's files, ${setup().manifest ?? 'precache'}, has not been read.`]),
        ...missing.slice(0, 1).map((url) => `${url} is not precached.`),
      ];
      return { progress: progressWith(missing.length), lacks: lacks[0] };
    },
  };
}
