// The page's standing with the worker. There is one per page, however often `register` is called.
import type { AuthOptions, RefreshTools } from '../core/config/options.js';
import type { User } from '../core/identity/session.js';
import type { InPage } from '../protocol/in-page.js';
import type { Left } from '../protocol/inspection.js';
import type { OpenWrites, PageState, Setup, Statement, Status } from '../protocol/messages.js';
import type { InactiveReason } from './steady.js';

interface Session {
  /** Why there is no worker to talk to. */
  reason?: InactiveReason;
  /** By `Date.now()`, until when every request is left to the browser. */
  offUntil: number;
  isBypassed?: boolean;
  /** Absent if other code registered the worker. */
  registration?: ServiceWorkerRegistration;
  /** What the worker is told once it is reached. */
  setup: Setup;
  /** The option, and the `fetch` that its `refresh` is given. */
  auth?: [AuthOptions, RefreshTools['fetch']];
  statement?: Statement;
  /** The scope and the file of the worker that `register` installs. Absent if other code does that. */
  scope?: string;
  worker?: URL;
  /** The browser's name for this page, as the worker has told it. */
  clientId?: string;
  /** The URL of the worker that last answered. */
  answeredBy?: string;
  listeningSince?: number;
  hearsBodies?: boolean;
  onLeft?(left: Left): void;
  /** Kept for a worker that cannot store them. */
  openWrites?: OpenWrites;
  /** The earliest workers of 0.1.0 know a request only by its tag. */
  findsUntagged?: boolean;
  /** A worker of 0.1.0 takes any value of `outbox` for `true`. */
  ignoresOutboxOptions?: boolean;
  status: Status;
  subscribers: Set<() => void>;
  /** Resolves when the latest `register` has, or has failed. */
  registered?: Promise<unknown>;
  /** Present while a pipeline is expected. Resolves when there is one, or it is waited for no longer. */
  handOver?: Promise<void>;
  /** The options are then the worker's own, and not known here. */
  isAttached?: boolean;
  /** The pipeline, where there can be no worker. */
  inPage?: InPage;
  /** The `fetch` beneath ours. */
  send?: typeof fetch;
}

export const ALL_WELL: Status = Object.freeze({
  network: 'online',
  unsent: 0,
  needsAttention: 0,
  offlineReady: false,
  updateReady: false,
  precache: Object.freeze({ done: 0, total: 0 }),
});

export const session: Session = { reason: 'pending', offUntil: 0, setup: {}, status: ALL_WELL, subscribers: new Set() };
/** Whether there is a worker to talk to, which may yet be switched off. */
export const isActive = (): boolean => !session.reason;
export const isOff = (): boolean => session.offUntil > Date.now();

/** Why the page's requests are not protected. */
export function inactiveReason(): InactiveReason | undefined {
  if (session.reason !== 'unregistered' && isOff()) return 'disabled';
  return session.reason ?? (session.isBypassed ? 'bypassed' : undefined);
}

export const currentUser = (): User => session.statement?.user ?? null;

export const pageId = Math.random().toString(36).slice(2);
let lastId = 0;
export const nextId = (): string => `${pageId}.${++lastId}`;

export const pageState = (): PageState => ({
  page: pageId,
  listeningSince: session.listeningSince,
  hearsBodies: session.hearsBodies,
  isInspecting: !!session.onLeft,
  hasStatedUser: !!session.statement,
  statement: session.statement,
  status: session.status,
  echoes: true,
  isSubscribed: session.subscribers.size > 0,
  canRefresh: !!session.auth,
  openWrites: session.openWrites,
});
