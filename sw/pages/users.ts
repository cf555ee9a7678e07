import { type Call, type User, withoutFragment } from '../../src/core/call.js';
import { within } from '../../src/core/clock.js';
import type { CachePlan } from '../../src/core/options.js';
import { RecentMap } from '../../src/core/recent-map.js';
import { deferred, type Deferred } from '../../src/core/signals.js';
import { EARLIER_REQUESTS_MS, type EarlierRequest, type Statement, STATEMENT_MS } from '../../src/protocol/messages.js';
import { systemClock } from '../../src/system.js';
import type { Candidate } from '../requests/taken.js';
import { scope } from '../scope.js';
import type { State } from '../store/state.js';
import type { RoundTrips } from './round-trips.js';

/** A closed page is not forgotten at once: its last write may arrive after its goodbye. */
const PAGES_KEPT = 100;

type Owner = Call['user'];

export interface Users {
  /** Takes a page's statement. A page of the first release gives it no id. */
  hear(clientId: string, statement: Partial<Statement>, earlier?: EarlierRequest[]): void;
  /** The user that the page has stated, or else the last that any page has. */
  ofPage(clientId?: string): Owner;
  /** The same, if storage has said so already. */
  knownOf(clientId?: string): User | undefined;
  /** Waits only where a statement may be on its way. Gives `undefined` if the request could be either user's. */
  ofRequest(clientId: string, candidate: Candidate): Owner | Promise<Owner | undefined>;
}

/** Which user each page has stated. That is stored, since a page's request may be what restarts the worker. */
export function createUsers(state: State, roundTrips: RoundTrips): Users {
  const stated = new RecentMap<string, User>(1000);
  const statements = new RecentMap<string, Deferred<User>>(1000);
  const earlierByPage = new Map<string, Map<string, User | undefined>>();

  function statementWith(id: string): Deferred<User> {
    if (!statements.has(id)) statements.set(id, deferred());
    return statements.get(id)!;
  }

  function knownOf(clientId = ''): User | undefined {
    if (stated.has(clientId)) return stated.get(clientId);
    const stored = state.values.pageUsers?.find(([id]) => id === clientId);
    return stored ? stored[1] : state.values.user;
  }

  const owner =
    (user: User | undefined, clientId?: string): Owner =>
    async () => {
      // This also stores the user again if the database has been wiped.
      const loading = state.load();
      if (user === undefined) return loading.then(() => knownOf(clientId) ?? null);
      loading.catch(() => {});
      return user;
    };
  const ofPage = (clientId?: string): Owner => owner(knownOf(clientId), clientId);

  function noteEarlier(clientId: string, requests: EarlierRequest[]): void {
    const before = knownOf(clientId);
    const earlier = new Map(requests.map(([url, user = before]) => [withoutFragment(url), user]));
    earlierByPage.set(clientId, earlier);
    setTimeout(() => earlierByPage.get(clientId) === earlier && earlierByPage.delete(clientId), EARLIER_REQUESTS_MS);
  }

  /** An image or a script cannot be tagged, so it waits for any statement that is on its way. */
  async function afterMessages(clientId: string, { strategy, forOffline }: CachePlan): Promise<Owner | undefined> {
    const before = knownOf(clientId);
    // Only the page can say for sure, and it may be busy. That is worth it where a user's entry is served at once.
    const asking = before && !forOffline && strategy !== 'network-first' && roundTrips.to(clientId);
    const isSure = await (asking ||
      scope.clients.get(clientId).then(
        () => true,
        () => true,
      ));
    return isSure && knownOf(clientId) === before ? ofPage(clientId) : undefined;
  }

  return {
    ofPage,
    knownOf,
    hear(clientId, { id, user }, earlier) {
      if (user === undefined) return;
      const isRepeat = stated.get(clientId) === user;
      if (earlier?.length && !isRepeat) noteEarlier(clientId, earlier);
      if (id) statementWith(id).resolve(user);
      if (isRepeat) return;
      stated.set(clientId, user);
      const others = (state.values.pageUsers ?? []).filter(([other]) => other !== clientId);
      void state.update({ pageUsers: [...others.slice(1 - PAGES_KEPT), [clientId, user]] });
    },
    ofRequest(clientId, { request, url, tag, options }) {
      if (request.mode === 'navigate') return ofPage();
      if (request.destination) return options.cache ? afterMessages(clientId, options.cache) : ofPage(clientId);
      if (tag.statement) {
        const hearing = within(systemClock, STATEMENT_MS, statementWith(tag.statement).promise);
        return hearing.then((user) => (user === undefined ? undefined : owner(user)));
      }
      const earlier = earlierByPage.get(clientId);
      return earlier?.has(url.href) ? owner(earlier.get(url.href)) : ofPage(clientId);
    },
  };
}
