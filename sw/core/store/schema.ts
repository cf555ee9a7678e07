// The stored format, described in docs/storage.md. What a release has stored must open in every later one.
import type { DBSchema, IDBPDatabase } from 'idb';
import type { User } from '../../../src/core/identity/session.js';
import type { Learned } from '../../../src/core/network/network.js';
import type { Entry, StoredBody, Usage } from '../../../src/protocol/cache-entry.js';
import type { OpenWrites, OutboxEntry, Setup } from '../../../src/protocol/messages.js';

export const FORMAT_VERSION = 1;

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

export interface Saved extends Learned {
  /** What `register` and `configure` last said. */
  setup: Setup;
  /** The last that any page has stated. */
  user: User;
  /** What each open page, and each of the latest closed ones, has stated. Oldest first. */
  pageUsers: PageUser[];
  /** Set by `unregister`, for as long as the worker still controls pages. */
  retired: boolean;
  /** The Content-Security-Policy that the worker file came with. */
  policy: string;
  precache: Precache;
  openWrites: OpenWrites;
  /** Whether `openWrites` has every such request. If not, the pages know of the others. */
  hasAllOpenWrites: boolean;
}

export type StoredInit = Pick<Request, 'credentials' | 'mode' | 'referrer' | 'referrerPolicy'> & {
  headers: [string, string][];
};

export interface Write extends OutboxEntry {
  /** The order of arrival. */
  sequence: number;
  /** Empty for no user. */
  user: string;
  /** Its queue: the user and the origin. Present only while it is undelivered. The name is part of format 1. */
  line?: [string, string];
  /** Gone, like the body, once the write is delivered. */
  init?: StoredInit;
  timeout: number | false;
  compress: 'gzip' | 'deflate' | false;
  retriedStatuses: readonly number[];
  size: number;
  /** How many 409s it has had. Only the earliest workers of 0.1.0 read it. */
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
  writeBodies: { key: number; value: ArrayBuffer };
  writeTotals: { key: 'undelivered' | 'finished'; value: Usage };
}

export function upgrade(database: IDBPDatabase<Schema>): void {
  for (const name of ['state', 'bodies', 'cacheTotals', 'writeBodies', 'writeTotals'] as const) {
    database.createObjectStore(name);
  }
  database.createObjectStore('entries', { keyPath: 'id' }).createIndex('usedAt', 'usedAt');
  const writes = database.createObjectStore('writes', { keyPath: 'sequence', autoIncrement: true });
  for (const name of ['id', 'user', 'line', 'finishedAt'] as const) writes.createIndex(name, name);
}
