// The stored format, described in docs/contributing/formats.md. What a release has stored must open in every later one.
import type { DBSchema, IDBPDatabase } from 'idb';
import type { User } from '../../../src/core/identity/session.js';
import type { Learned } from '../../../src/core/network/network.js';
import type { CacheNotes, Entry, StoredBody, Usage } from '../../../src/protocol/cache-entry.js';
import type { FaultRule } from '../../../src/protocol/inspection.js';
import type { OpenWrites, Setup } from '../../../src/protocol/messages.js';
import type { OutboxEntry } from '../../../src/protocol/outbox.js';

/**
 * Format 2 has the stores of format 1. Its number shuts out the workers of 0.1.0, which would send a stand-in or break a
 * lane's order. So a database stays at 1, and an app can go back to them, until a write needs more.
 */
export const LATEST_FORMAT = 2;

export interface Precache {
  /** Changes with each build. */
  build: string;
  /** When all of this build was stored, or 0. */
  refreshedAt: number;
  current: string[];
  /** For each of `current`, the `revision` that its entry must have. */
  revisions?: string[];
  /** The indexes of those whose name changes with their content. */
  immutable?: number[];
  /** The page of a single-page app. */
  shell?: string;
  /** The server has no public page there that starts this build. */
  isShellRefused?: boolean;
  /** When the server last had this build, and when the one before. */
  seenAt?: number;
  previousSeenAt?: number;
  /** Until this build is whole, the files of the last one that was. */
  lastWhole?: string[];
  /** The previous build's files, for tabs that still run it. */
  previous: string[];
  /** As `immutable`, for those. */
  previousImmutable?: number[];
}

/** With the id of the page's latest statement that made its user the one last stated. */
export type PageUser = [clientId: string, user: User, statement?: string];

/** One call of `simulate`. Each rule has the `times` that are left. */
export interface Simulation {
  client: string;
  id: string;
  rules: FaultRule[];
}

export interface Saved extends Learned {
  /** What `register` and `configure` last said. */
  setup: Setup;
  /** The last that any page has stated. */
  user: User;
  /** What each open page, and each of the latest closed ones, has stated. Oldest first. */
  pageUsers: PageUser[];
  /** Set by `unregister`, for as long as the worker still controls pages. */
  retired: boolean;
  /** Set by `register({ enabled: false })`. */
  disabled: boolean;
  /** When the server last said `Steadyfetch: off`. */
  offSeenAt: number;
  simulations: Simulation[];
  /** The Content-Security-Policy that the worker file came with. */
  policy: string;
  precache: Precache;
  cacheNotes: CacheNotes;
  openWrites: OpenWrites;
  /** Whether `openWrites` has every such request. If not, the pages know of the others. */
  hasAllOpenWrites: boolean;
}

export type StoredInit = Pick<Request, 'credentials' | 'mode' | 'referrer' | 'referrerPolicy'> & {
  headers: [string, string][];
};

/** The versions of a record that one user's writes have replaced, each by the next. */
export interface Lineage {
  /** The `ETag` of the latest. */
  current: string;
  /** `seenAt`: from then on the page has had the new one, so that a write which still names this is a real conflict. */
  replaced: [version: string, seenAt?: number][];
}

export interface Upload {
  /** The upload's own URL, once the server has created it. */
  location?: string;
  /** How many bytes the server is known to have. */
  sent: number;
  /** How many times the server has created it. */
  creates: number;
}

export type WriteBody = ArrayBuffer | Blob;

export interface Write extends Omit<OutboxEntry, 'size' | 'nextTryAt'> {
  /** The order of arrival. */
  sequence: number;
  /** Empty for no user. */
  user: string;
  /** Its queue: the user, and the origin with any lane. Present only while it is undelivered. The name is part of format 1. */
  line?: [string, string];
  /** Gone, like the body, once the write is delivered. */
  init?: StoredInit;
  timeout: number | false;
  compress: 'gzip' | 'deflate' | false;
  retriedStatuses: readonly number[];
  /** Of the body that is stored for it. */
  size: number;
  /** Of the body that it had, once that is gone. */
  deliveredSize?: number;
  /** The latest answer while it waits. `response` is only the final one. */
  lastResponse?: OutboxEntry['response'];
  /** What that answer's body spoke of, if it was another status than its own. */
  meantStatus?: number;
  /** How many 5xx it has met in a row. */
  serverErrors?: number;
  /** The option `recordId`. With it, `id` is a stand-in. */
  recordPath?: string;
  /** The id that its answer gave the record, as JSON. */
  recordId?: string;
  /** For each stand-in that it names, the `recordId` of that write, or `null` until that is known. */
  standIns?: Record<string, string | null>;
  lineage?: Lineage;
  /** Present if it goes by tus. Its body is then a Blob. */
  upload?: Upload;
  /** Names the latest `retry` that changed it, since a page may give a command twice. */
  changeId?: string;
  /** How many 409s it has had. */
  conflicts: number;
  /** When the first of them came. */
  atWorkSince?: number;
  /** It is paused because a gateway's page answered it, which may end without the app's help. */
  metGateway?: boolean;
  /** The names of the headers that `auth.refresh` gave it, which go when it stops waiting. */
  renewedHeaders?: string[];
  /** From `Retry-After`. */
  notBefore?: number;
  /** The length of that wait. */
  askedWait?: number;
  finishedAt?: number;
  /** The page that made it, and the run of the worker that took it. */
  source?: {
    client?: string;
    run: string;
    arrivedAt: number;
    /** A hash of the body, until the page is answered. */
    unanswered?: string;
  };
}

export interface Schema extends DBSchema {
  state: { key: keyof Saved; value: Saved[keyof Saved] };
  entries: { key: string; value: Entry; indexes: { usedAt: number } };
  bodies: { key: string; value: StoredBody };
  cacheTotals: { key: 'all'; value: Usage };
  writes: {
    key: number;
    value: Write;
    indexes: { id: string; user: string; line: [string, string]; finishedAt: number };
  };
  writeBodies: { key: number; value: WriteBody };
  writeTotals: { key: 'undelivered' | 'finished'; value: Usage };
}

export function upgrade(database: IDBPDatabase<Schema>, from: number): void {
  if (from) return;
  for (const name of ['state', 'bodies', 'cacheTotals', 'writeBodies', 'writeTotals'] as const) {
    database.createObjectStore(name);
  }
  database.createObjectStore('entries', { keyPath: 'id' }).createIndex('usedAt', 'usedAt');
  const writes = database.createObjectStore('writes', { keyPath: 'sequence', autoIncrement: true });
  for (const name of ['id', 'user', 'line', 'finishedAt'] as const) writes.createIndex(name, name);
}
