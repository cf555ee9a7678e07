// Keeps each page's `steady.status` up to date.
import { waitFor } from '../../../src/core/clock.js';
import type { Gaps } from '../../../src/core/network/gaps.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import type { PageState, Status } from '../../../src/protocol/messages.js';
import { systemClock } from '../../../src/system.js';
import type { Users } from '../identity/users.js';
import type { Pages } from './pages.js';

/** Counting takes longer the more writes wait, and must not slow their delivery. */
const RECOUNT_MS = 100;

type Counts = Pick<Status, 'unsent' | 'needsAttention'>;

interface Needs {
  gaps: Gaps;
  pages: Pages;
  users: Users;
  countWrites(user: string): Promise<Counts>;
  background(work: Promise<unknown>): void;
}

export interface Statuses {
  /** Tells each page whose status has changed. */
  publish(): void;
  /** The outbox, or a page's user, has changed. */
  recount(): void;
  /** For a page that has just said what it knows. */
  greet(status?: PageState['status']): void;
  /** Whether a page is subscribed, or writes are unsent. */
  isWatched(): boolean;
}

type Told = NonNullable<PageState['status']>;

const isSame = (one: Told, other: Told): boolean =>
  one.network === other.network && one.unsent === other.unsent && one.needsAttention === other.needsAttention;

export function createStatuses({ gaps, pages, users, countWrites, background }: Needs): Statuses {
  let counts = new Map<string, Counts>();
  /** A page's greeting may have crossed this on the way, and then tells of a status that it no longer has. */
  const lastSent = new RecentMap<string, Told>(1000);
  let isCounting = false;
  let isOutdated = false;
  /** A restarted worker does not know of the gap that its pages do, until it has probed. */
  let isInDoubt = false;

  const userOf = (clientId?: string): string => users.knownOf(clientId) ?? '';

  function publish(): void {
    for (const [clientId, page] of pages.known()) {
      const told = page.status;
      if (!told) continue;
      // A restarted worker takes an old gap for a new one.
      const network = isInDoubt || (gaps.isOpen && told.network === 'offline') ? told.network : gaps.state;
      const { unsent, needsAttention } = counts.get(userOf(clientId)) ?? told;
      // A page of 0.1.0 would show its app any field that it is sent.
      const status = { network, unsent, ...('needsAttention' in told && { needsAttention }) };
      if (isSame(status, told) && isSame(status, lastSent.get(clientId) ?? told)) continue;
      page.status = status;
      lastSent.set(clientId, status);
      pages.broadcast({ page: page.page, status });
    }
  }

  async function count(): Promise<void> {
    while (isOutdated) {
      isOutdated = false;
      const owners = new Set([userOf(), ...pages.known().map(([clientId]) => userOf(clientId))]);
      counts = new Map(await Promise.all([...owners].map(async (user) => [user, await countWrites(user)] as const)));
      publish();
      await waitFor(systemClock, RECOUNT_MS);
    }
  }

  function recount(): void {
    isOutdated = true;
    if (isCounting) return;
    isCounting = true;
    background(count().finally(() => (isCounting = false)));
  }

  const isWatched = (): boolean =>
    !!counts.get(userOf())?.unsent || pages.known().some(([, page]) => page.isSubscribed);

  return {
    publish,
    recount,
    isWatched,
    greet(status) {
      if (pages.known().some(([clientId]) => !counts.has(userOf(clientId)))) recount();
      if (gaps.isOpen) gaps.resumeProbing();
      else if (status && status.network !== 'online' && gaps.state === 'online') {
        gaps.prompt();
        isInDoubt = !!gaps.check;
        void gaps.check?.then(() => ((isInDoubt = false), publish()));
      }
      publish();
    },
  };
}
