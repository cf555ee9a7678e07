// Gets a page to run the app's `refresh`. The pages' lock lets one run at a time: see src/page/refresh.ts.
import type { User } from '../../src/core/call.js';
import { within } from '../../src/core/clock.js';
import { deferred, type Deferred } from '../../src/core/signals.js';
import { type RefreshGrant, STATEMENT_MS } from '../../src/protocol/messages.js';
import { ABANDON_MS, type Refreshed } from '../../src/sign-in/run-refresh.js';
import { monotonicClock as clock } from '../../src/system.js';
import { scope } from '../scope.js';
import type { State } from '../store/state.js';
import type { Pages } from './pages.js';
import type { Users } from './users.js';

/** How long a page has to begin before the next is asked, and how often it is checked that it is still open. */
const ROUND_MS = 250;
/** The lock may be held by a refresh that an earlier worker asked for, and then ours has yet to run. */
const LONGEST_MS = 2 * ABANDON_MS;

interface Needs {
  state: State;
  pages: Pages;
  users: Users;
  /** Takes a result that this worker is not waiting for. */
  inherit(user: User, result: Refreshed): void;
}

interface Need {
  result: Deferred<Refreshed>;
  /** The page that is running `refresh`. */
  runner?: string;
  /** The pages that began to leave while they ran it. They may still be listed as open. */
  leaving: Set<string>;
}

export interface Refresher {
  refresh(user: User): Promise<Refreshed>;
  /** Says whether this page, which has the lock, is to run `refresh`. */
  begin(clientId: string): RefreshGrant | undefined;
  end(clientId: string, grant: RefreshGrant, result: Refreshed): void;
  /** Passes the refresh on from this page to another. */
  drop(clientId: string): void;
  /** For a change of user: what is under way could bring either's credential. */
  reset(): void;
}

export function createRefresher({ state, pages, users, inherit }: Needs): Refresher {
  const needs = new Map<User, Need>();
  /** The pages whose refresh a change of user has made worthless. */
  const outdated = new Set<string>();
  const userOf = (clientId: string): User => users.knownOf(clientId) ?? null;

  function finish(user: User, result?: Refreshed): void {
    needs.get(user)?.result.resolve(result);
    needs.delete(user);
  }

  async function askInTurn(user: User, need: Need): Promise<void> {
    const since = clock.now();
    for (let round = 0; needs.get(user) === need && clock.now() - since < LONGEST_MS; round++) {
      // The one that had the focus last comes first.
      const open = (await scope.clients.matchAll()).map(({ id }) => id);
      const known = new Map(pages.known());
      const able = open.filter((id) => known.get(id)?.canRefresh && userOf(id) === user && !need.leaving.has(id));
      // After a restart, and while it loads, a page has yet to say what it can do.
      const mayYetGreet = clock.now() - since < STATEMENT_MS && open.some((id) => !known.has(id));
      if (!able.length && !mayYetGreet) return;
      if (able.length && !able.includes(need.runner!))
        pages.broadcast({ refresh: true, page: known.get(able[round % able.length]!)!.page });
      await within(clock, ROUND_MS, need.result.promise);
    }
  }

  return {
    refresh(user) {
      const need: Need = { result: deferred(), leaving: new Set() };
      const giveUp = (): unknown => needs.get(user) === need && finish(user);
      needs.set(user, need);
      askInTurn(user, need).then(giveUp, giveUp);
      return need.result.promise;
    },
    begin(clientId) {
      const user = userOf(clientId);
      const need = needs.get(user);
      if (!need || need.leaving.has(clientId)) return undefined;
      need.runner = clientId;
      outdated.delete(clientId);
      return { user, lastStated: state.values.user ?? null };
    },
    end(clientId, { user, lastStated }, result) {
      // The grant may be from before a restart, which `outdated` does not outlast.
      if (outdated.delete(clientId) || userOf(clientId) !== user || lastStated !== (state.values.user ?? null)) return;
      if (needs.has(user)) finish(user, result);
      else inherit(user, result);
    },
    drop: (clientId) => void needs.get(userOf(clientId))?.leaving.add(clientId),
    reset() {
      for (const [user, { runner }] of needs) {
        if (runner) outdated.add(runner);
        finish(user);
      }
    },
  };
}
