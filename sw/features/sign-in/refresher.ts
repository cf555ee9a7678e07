// Gets a page to run the app's `refresh`. The pages' lock lets one run at a time: see src/page/refresh.ts.
import { within } from '../../../src/core/clock.js';
import {
  ABANDON_MS,
  type Exchange,
  type Refresh,
  REFRESH_LOCK,
  type Refreshed,
} from '../../../src/core/identity/run-refresh.js';
import { deferred, type Deferred } from '../../../src/core/signals.js';
import { type RefreshGrant, STATEMENT_MS } from '../../../src/protocol/messages.js';
import { monotonicClock as clock } from '../../../src/system.js';
import type { Users } from '../../core/identity/users.js';
import type { Pages } from '../../core/pages/pages.js';
import { scope } from '../../core/scope.js';

/** How long a page has to begin before the next is asked, and how often it is checked that it is still open. */
const ROUND_MS = 250;
/** The lock may be held by a refresh that an earlier worker asked for, and then ours has yet to run. */
const REFRESHES_AWAITED = 2;

interface Needs {
  pages: Pages;
  users: Users;
  /** Takes a result that this worker is not waiting for. */
  inherit(result: Refreshed): void;
}

interface Need {
  result: Deferred<Refreshed>;
  exchanges: Exchange[];
  /** The page that is running `refresh`. */
  runner?: string;
  /** The pages that began to leave while they ran it. They may still be listed as open. */
  leaving: Set<string>;
}

export interface Refresher {
  /** For the user last stated. It gives nothing once their session has ended. */
  refresh: Refresh;
  /** Says whether this page, which has the lock, is to run `refresh`. */
  begin(clientId: string): RefreshGrant | undefined;
  end(clientId: string, grant: RefreshGrant, result: Refreshed, exchanges?: Exchange[]): void;
  /** Passes the refresh on from this page to another. */
  drop(clientId: string): void;
  /** Resolves when no page runs a refresh any more, whichever worker asked for it. */
  cancel(): Promise<unknown>;
}

export function createRefresher({ pages, users, inherit }: Needs): Refresher {
  const { identity } = users;
  let need: Need | undefined;
  /** While storage cannot say who was stated last, any page may be theirs. */
  const isOfUser = (clientId: string): boolean =>
    identity.user === undefined || users.knownOf(clientId) === identity.user;

  async function askInTurn(asked: Need): Promise<void> {
    // Until then a page could take the cancelling of the previous user's refresh for that of this one.
    await identity.settled();
    const since = clock.now();
    for (let round = 0; need === asked && clock.now() - since < REFRESHES_AWAITED * ABANDON_MS; round++) {
      // The one that had the focus last comes first.
      const open = (await scope.clients.matchAll()).map(({ id }) => id);
      const known = new Map(pages.known());
      const able = open.filter((id) => known.get(id)?.canRefresh && isOfUser(id) && !asked.leaving.has(id));
      // After a restart, and while it loads, a page has yet to say what it can do.
      const mayYetGreet = clock.now() - since < STATEMENT_MS && open.some((id) => !known.has(id));
      if (!able.length && !mayYetGreet) return;
      if (able.length && !able.includes(asked.runner!))
        pages.broadcast({ refresh: true, page: known.get(able[round % able.length]!)!.page });
      await within(clock, ROUND_MS, asked.result.promise);
    }
  }

  function finish(ended: Need, result?: Refreshed): void {
    if (need === ended) need = undefined;
    ended.result.resolve(result);
  }

  return {
    refresh(exchanges) {
      const asked: Need = (need = { result: deferred(), exchanges, leaving: new Set() });
      const giveUp = (): void => finish(asked);
      const stopListening = users.ofPage().onEnd(giveUp);
      askInTurn(asked).then(giveUp, giveUp);
      return asked.result.promise.finally(stopListening);
    },
    begin(clientId) {
      if (!need || !isOfUser(clientId) || need.leaving.has(clientId)) return undefined;
      need.runner = clientId;
      const user = identity.user ?? null;
      return { user, lastStated: user };
    },
    end(clientId, { user, lastStated }, result, exchanges = []) {
      if (!isOfUser(clientId) || user !== (identity.user ?? null) || lastStated !== user) return;
      if (!need) return result ? inherit(result) : undefined;
      need.exchanges.push(...exchanges);
      finish(need, result);
    },
    drop: (clientId) => void need?.leaving.add(clientId),
    cancel() {
      pages.broadcast({ cancelRefresh: true });
      return within(
        clock,
        ABANDON_MS,
        navigator.locks.request(REFRESH_LOCK, () => {}),
      );
    },
  };
}
