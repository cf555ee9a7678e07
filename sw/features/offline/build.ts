// What the stored record of the precache says of a URL, and how that record follows a deploy.
import { withoutFragment } from '../../../src/core/call.js';
import type { Manifest, Setup } from '../../../src/protocol/messages.js';
import { scope } from '../../core/scope.js';
import type { Precache } from '../../core/store/schema.js';

const NOTHING: Precache = { build: '', refreshedAt: 0, current: [], previous: [] };

export const inScope = (url: string): string => withoutFragment(new URL(url, scope.registration.scope).href);

function isFetchable(name: string): boolean {
  const url = URL.canParse(name, scope.registration.scope) && new URL(inScope(name));
  return !!url && /^https?:$/.test(url.protocol) && !url.username && !url.password;
}

export const fallbackOf = ({ offline }: Setup): string | undefined =>
  typeof offline === 'object' && offline.fallback && isFetchable(offline.fallback)
    ? inScope(offline.fallback)
    : undefined;

const namedIn = ({ offline }: Setup): string[] =>
  typeof offline === 'object' ? [offline.fallback ?? [], offline.precache ?? []].flat() : [];

export const listedIn = (setup: Setup): string[] => namedIn(setup).filter(isFetchable).map(inScope);

/** Such as `'//'`, or a path on a Windows drive. */
export const misnamedIn = (setup: Setup): string[] => namedIn(setup).filter((name) => !isFetchable(name));

const indexesOf = (urls: string[], test: (url: string) => boolean): number[] =>
  urls.flatMap((url, index) => (test(url) ? [index] : []));

export class Build {
  readonly record: Precache;
  /** The URLs that are to be pinned, each with the revision that its entry must have. */
  readonly wanted: Map<string, string>;
  /** The page of a single-page app, which opens any of its addresses. */
  readonly shell?: string;
  readonly #previous: Set<string>;
  readonly #immutable: Set<string>;
  readonly #previousImmutable: Set<string>;

  constructor(record: Precache = NOTHING) {
    const { build, current, revisions, shell } = (this.record = record);
    this.wanted = new Map(current.map((url, index) => [url, revisions?.[index] ?? build]));
    this.shell = record.isShellRefused ? undefined : shell;
    if (this.shell && !this.wanted.has(this.shell)) this.wanted.set(this.shell, build);
    this.#previous = new Set(record.previous);
    this.#immutable = new Set(record.immutable?.map((index) => current[index]!));
    this.#previousImmutable = new Set(record.previousImmutable?.map((index) => record.previous[index]!));
  }

  isPinned(url: string): boolean {
    return this.wanted.has(url) || this.#previous.has(url);
  }

  /** The pinned file that answers for this URL. A query cannot change a file whose name has its hash. */
  pinnedFor(url: string): string | undefined {
    if (this.isPinned(url)) return url;
    const bare = url.split('?', 1)[0]!;
    return this.#immutable.has(bare) || this.#previousImmutable.has(bare) ? bare : undefined;
  }

  /** Whether its name changes with its content. */
  isImmutable(url: string): boolean {
    return this.#immutable.has(url);
  }

  /** Whether one of these belongs to an earlier build alone. A fixed name may only have left the list. */
  hasDropped(urls: string[]): boolean {
    return urls.some((url) => this.#previousImmutable.has(url) && !this.wanted.has(url));
  }

  /** The record once the server has been seen to have this manifest. */
  next(setup: Setup, { version, files, revisions = [], unhashed, shell }: Manifest, now: number): Precache {
    const before = this.record;
    const inBuild = (name: string): string => new URL(name, inScope(setup.manifest!)).href;
    const wanted = new Map(listedIn(setup).map((url) => [url, version]));
    files.forEach((name, index) => wanted.set(inBuild(name), revisions[index] ?? version));
    const current = [...wanted.keys()];
    const hashed = new Set(unhashed ? files.filter((name) => !unhashed.includes(name)).map(inBuild) : []);
    const fallback = fallbackOf(setup);
    const isShell = shell && [undefined, inBuild(shell.file), inBuild('.')].includes(fallback);
    const seen = {
      ...before,
      current,
      revisions: [...wanted.values()],
      immutable: indexesOf(current, (url) => hashed.has(url)),
      shell: isShell ? (fallback ?? inBuild(shell.file)) : undefined,
      seenAt: now,
    };
    if (version === before.build && `${current}` === `${before.current}`) return seen;

    // A deploy that never arrived whole must not push out the last one that did.
    const lastWhole = before.refreshedAt ? before.current : (before.lastWhole ?? before.previous);
    const previous = setup.offline ? [...new Set([...before.current, ...lastWhole])] : [];
    return {
      ...seen,
      build: version,
      refreshedAt: 0,
      lastWhole,
      previous,
      previousImmutable: indexesOf(previous, (url) => this.#immutable.has(url) || this.#previousImmutable.has(url)),
      previousSeenAt: version === before.build ? before.previousSeenAt : before.seenAt,
      isShellRefused: false,
    };
  }
}
