// What page and worker say to each other. An old page meets a new worker on every deploy, and the reverse, so within
// one PROTOCOL fields and commands are only ever added, and each side ignores what it does not know.
import type { AuthScope } from '../core/config/auth.js';
import type { Config, Match, RequestOptions } from '../core/config/options.js';
import type { ErrorCode } from '../core/error.js';
import type { CacheStats, NetworkState, Stats, SteadyEvent } from '../core/events.js';
import type { Exchange, Refreshed } from '../core/identity/run-refresh.js';
import type { User } from '../core/identity/session.js';
import type { Download, Progress, Wanted } from './download.js';
import type { CachedItem, FaultRule, Left } from './inspection.js';
import type { Change, OutboxEntry, Receipt } from './outbox.js';
import type { Flight, Tag } from './tag.js';

export const PROTOCOL = 1;

/** The options in force, and what `register` found out about the site. */
export interface Setup extends Config {
  /** Under a dev server only `fetch` and XHR are taken. */
  dev?: boolean;
  /** The worker file came with a Content-Security-Policy. */
  csp?: boolean;
  /** The URL of the build's `Manifest`. */
  manifest?: string;
  auth?: AuthScope;
}

/** A build's list of files. Their names are relative to its own URL. */
export interface Manifest {
  version: string;
  files: string[];
  /** For each file, the start of its SHA-256 in hex. */
  revisions?: string[];
  /** The files whose name stays when their content changes. Without this list, all. */
  unhashed?: string[];
  /** The one page of a single-page app. */
  shell?: { file: string; integrity: string };
}

/** What the Vite plugin tells `register`. */
export interface BuildFacts extends Pick<Setup, 'dev' | 'manifest'> {
  worker: string;
}

/** A request that the page sent itself, before the hand-over, and what came of it. */
export interface EarlySend {
  url: string;
  init: RequestInit;
  options?: RequestOptions;
  user: User;
  /** Since it was made, its URL has been written to, the cache cleared or the user changed. */
  isOutdated: boolean;
  sentAt: number;
  answeredAt: number;
  /** Absent after a network error. */
  head?: {
    status: number;
    statusText: string;
    headers: [string, string][];
    facts: Pick<Response, 'redirected' | 'type'>;
  };
  body?: ArrayBuffer;
}

export interface EarlyVerdict {
  /** The page is to make the request again, with this tag. If that fails, the first outcome stands. */
  repeat?: Tag;
  /** The page is to report it again, with the response's body. */
  wantsBody?: boolean;
}

/** A page's word on who its user is. */
export interface Statement {
  id: string;
  user: User;
  /** A worker has had it in force, and could not store it. */
  wasHeard?: boolean;
}

/** A statement is sent before any request that it covers. It is this late only if it was lost. */
export const STATEMENT_MS = 3000;

/** A request that was unanswered when its page stated another user. Only a worker of 0.1.0 reads whose it was. */
export type OutstandingRequest = [url: string, user?: User, madeAt?: number];

/** How long the worker waits for a request that a message has overtaken. */
export const OVERTAKING_MS = 1000;

export interface Readiness {
  /** The page's present address opens offline, with its frames and Web Workers, and the precache list is stored. */
  readonly offlineReady: boolean;
  /** A newer build than this page runs is stored whole. */
  readonly updateReady: boolean;
}

export interface Verdict extends Readiness {
  /** Why it is not ready, where no work that is under way will change that. */
  lacks?: string;
  /** Whatever address a router gives the page, the same stored page opens it. */
  opensAnyAddress?: boolean;
  precache?: Progress;
}

export interface PageParts {
  /** Those of the site, at any depth. */
  frames?: string[];
  /** What may be the script of a Web Worker, and whether that started before a worker of ours could see it. */
  workers?: [url: string, wasUnseen: boolean][];
}

export interface LoadedPage extends PageParts {
  /** The address that it was loaded from. */
  url: string;
  files: string[];
  loadedAt: number;
  /** What its address is now. */
  address?: string;
  /** Those of `files` that it cannot do without. */
  code?: string[];
}

export interface Status extends Readiness {
  /** How many of the app's own files are stored, of those that `offline` fetches ahead of need. */
  readonly precache: Progress;
  readonly network: NetworkState;
  /** How many of this user's writes are undelivered. */
  readonly unsent: number;
  /** How many of this user's writes are rejected, paused, or have met five 5xx in a row. */
  readonly needsAttention: number;
}

/** By page and path, how many requests are in flight that must not be sent again. */
export type OpenWrites = Record<string, number>;

export interface PageState {
  /** Names this page in broadcasts. */
  page: string;
  /** Since when it wants events, if it does. */
  listeningSince?: number;
  /** It listens to `ended` or `failed`. */
  hearsBodies?: boolean;
  /** It wants to hear of the requests that are left to the browser. */
  isInspecting?: boolean;
  hasStatedUser: boolean;
  statement?: Statement;
  /** The status that the worker last sent it. */
  status?: Pick<Status, 'network' | 'unsent'> & Partial<Status>;
  isSubscribed?: boolean;
  /** It answers a broadcast's `echo`. */
  echoes?: boolean;
  /** It has an `auth.refresh`. */
  canRefresh?: boolean;
  /** The record that a worker with no storage last sent it. */
  openWrites?: OpenWrites;
}

/** Lets a page run `refresh`. It comes back with the result, perhaps to a worker that has restarted. */
export interface RefreshGrant {
  user: User;
  /** By any page. */
  lastStated: User;
}

export interface Failure {
  code: ErrorCode;
  problem: string;
  fix: string;
  missing?: string[];
}

/** What a page may ask. Each is safe to repeat. */
export interface Commands {
  register(
    setup: Setup,
    state: PageState,
    user?: string | null,
  ): [
    version: string,
    offline: boolean,
    findsUntagged?: boolean,
    hasPolicy?: boolean,
    renews?: boolean,
    isStored?: boolean,
    missingPlugin?: Failure,
    knowsOutboxOptions?: boolean,
    clientId?: string,
    offUntil?: number,
  ];
  /** Leaves every request to the browser, until the next `register`. The options stay as they are. */
  standDown(state: PageState): void;
  /** Where to ask for `PING_FILE`, in an engine that may send a page's requests past its worker. */
  pingScope(): string | undefined;
  /** With no rules, ends the faults of this id. */
  simulate(id: string, rules?: FaultRule[]): boolean;
  early(sent: EarlySend): EarlyVerdict;
  /** Whether an `EventSource` for this URL may be connected again. */
  mayRetryStream(url: string): boolean;
  claim(): void;
  /** Keeps the worker awake, and tells a restarted one what it has forgotten. */
  hello(state: PageState): void;
  bye(): void;
  echo(number: number): void;
  /** Asks a waiting worker to take over once that is safe. */
  takeOver(): void;
  /** Ends the requests with this tag, and those of the list, which have none. */
  abort(abortId: string, untagged?: Flight[]): void;
  /** A write from this page has ended. */
  wrote(url: string, method?: string): void;
  /** A write has begun that a static route keeps from the worker. */
  writing(url: string, method?: string): void;
  /** Why the request with this tag failed, or else the latest with this key, if that was since `madeAt`. */
  failure(requestId: string, key?: string, madeAt?: number): Failure | undefined;
  /** Stores the page and the files that it loaded before it was controlled. */
  keepLoaded(urls: string[], page?: string, forNewUser?: boolean, parts?: PageParts): void;
  readiness(page: LoadedPage, looksForUpdate?: boolean): Verdict;
  /** The browser has said that the network came or went. */
  online(): void;
  /** Asked with the pages' lock held. With no grant, there is no more need. */
  beginRefresh(state: PageState): RefreshGrant | undefined;
  endRefresh(grant: RefreshGrant, result: Refreshed, exchanges?: Exchange[]): void;
  /** In place of `endRefresh`, from a page that is leaving: another is to be asked. */
  dropRefresh(): void;
  configure(config: Config): void;
  stats(): Stats;
  /**
   * Says whether that erased the files that `offline` had stored. Given `meantFor`, it answers with the object, and only
   * when nothing more of the previous user can leave. A worker of another scope does not take the statement.
   */
  setUser(
    user: User,
    state: PageState,
    outstanding?: OutstandingRequest[],
    meantFor?: { scope?: string },
  ): boolean | { lostFiles: boolean; isStored: boolean };
  /** One of the requests that `setUser` has listed has been answered, or given up. */
  ended(request: OutstandingRequest): void;
  cacheStats(): CacheStats;
  cacheClear(match?: Match): void;
  cacheAdd(urls: string[]): void;
  /** `isWatched`: the page wants to hear of its progress. */
  cacheDownload(id: string, list: Wanted[], name?: string, isWatched?: boolean): void;
  cacheStop(id: string): void;
  cacheDownloads(): Download[];
  /** The newest entries whose URL has this text. */
  cacheList(text: string): CachedItem[];
  cacheRemove(name: string): void;
  outboxList(): OutboxEntry[];
  outboxRequest(id: string): [url: string, init: RequestInit];
  /** The 202 for a failed write with this key, if it is stored. `isAlone`: no other with that key overlapped it. */
  outboxReceipt(
    key: string,
    madeAt: number,
    isAlone: boolean,
    headers: [string, string][],
    body?: string,
    failedAt?: number,
  ): Receipt | undefined;
  outboxFlush(): void;
  outboxRetry(id: string): void;
  /** Not an argument of `outboxRetry`, which a worker of 0.1.0 would ignore. */
  outboxChange(id: string, change: Change): void;
  outboxRemove(id: string): void;
  outboxClear(): void;
  outboxSetHeaders(headers: [string, string][], match?: Match): void;
  unregister(force: boolean): void;
}

export type Command = keyof Commands;

/** What carries out each command. */
export type Handlers = {
  [Name in Command]: (
    ...args: Parameters<Commands[Name]>
  ) => ReturnType<Commands[Name]> | Promise<ReturnType<Commands[Name]>>;
};

export interface Message<Name extends Command = Command> {
  steadyfetch: typeof PROTOCOL;
  command: Name;
  args: Parameters<Commands[Name]>;
  /** Whom the page had stated when it gave the command. The statement itself may have been lost with a worker. */
  user?: User;
}

export interface Reply {
  value?: unknown;
  failure?: Failure;
  /** The answer is still to come. */
  working?: boolean;
}

/** What the worker tells all pages, on a channel of its own that the app's listeners do not hear. */
export interface Broadcast {
  /** The worker is waiting for the page that this client is going to. With no URL, it no longer is. */
  opening?: { client: string; url?: string };
  /** Asks for a `hello` after this many ms. */
  wakeIn?: number;
  event?: SteadyEvent;
  status?: Partial<Status>;
  /** Asks the page to send this number back at once. */
  echo?: number;
  /** Asks for `readiness` to be asked again. */
  offlineChanged?: boolean;
  precache?: Progress;
  download?: Progress & { id: string };
  /** Asks for a `beginRefresh`. */
  refresh?: boolean;
  /** The user has changed, so a refresh that is running is to stop. */
  cancelRefresh?: boolean;
  /** From a worker that cannot store them, for the pages to tell its successor. */
  openWrites?: OpenWrites;
  /** The page that the event, the status or the refresh is for. Without it, all. */
  page?: string;
  /** Whose write the event is about. A page that has stated another user ignores it. */
  user?: User;
  unregistered?: boolean;
  /** By `Date.now()`, until when every request is left to the browser. */
  offUntil?: number;
  left?: Left;
  /** From a worker that has static routes: the options that decide whether it takes a beacon. */
  beaconRules?: Config;
  /** For the page's console, once. */
  warning?: string;
  /** The id of a statement that was not stored, and that a later one has replaced. Its page is not to repeat it. */
  outdated?: string;
}

export const message = <Name extends Command>(command: Name, ...args: Parameters<Commands[Name]>): Message<Name> => ({
  steadyfetch: PROTOCOL,
  command,
  args,
});

export const channelName = (scope: string): string => `steadyfetch${PROTOCOL} ${scope}`;
