// Gives each request of the worker its session.
import { isSafe } from '../../../src/core/http/methods.js';
import { Identity } from '../../../src/core/identity/identity.js';
import {
  IN_DOUBT,
  openSession,
  OUTLIVED,
  type OwnedSession,
  pastSession,
  type Session,
  unbound,
  type User,
} from '../../../src/core/identity/session.js';
import type { CachePlan } from '../../../src/core/options.js';
import { monotonicClock as clock } from '../../../src/system.js';
import { AWAITS_STARTING_CLIENTS } from '../engines.js';
import type { Pages } from '../pages/pages.js';
import type { RoundTrips } from '../pages/round-trips.js';
import type { Candidate } from '../requests/taken.js';
import { scope } from '../scope.js';
import type { State } from '../store/state.js';
import { createOutstandingRequests, type OutstandingRequests } from './outstanding-requests.js';
import { createPageUsers } from './page-users.js';
import { createStatements, type Statements } from './statements.js';

interface Needs {
  state: State;
  pages: Pages;
  roundTrips: RoundTrips;
  /** Erases what was kept for the previous user. What it returns is part of the barrier. */
  onChange(): Promise<unknown>;
}

export interface Users {
  readonly identity: Identity;
  readonly statements: Statements;
  readonly outstanding: OutstandingRequests;
  /** That of the user whom the page has stated, or else of the last that any page has. */
  ofPage(clientId?: string): Session;
  /** That user, if storage has said so already. */
  knownOf(clientId?: string): User | undefined;
  /** A command is for the user that its page had stated when it gave the command. A page of 0.1.0 does not say who. */
  ofCommand(clientId: string, user?: User): Promise<Session>;
  /** Waits only where a statement may be on its way. */
  ofRequest(clientId: string, candidate: Candidate): Session | Promise<Session>;
}

export function createUsers({ state, pages, roundTrips, onChange }: Needs): Users {
  // Loading also stores the user again if the database has been wiped.
  const identity = new Identity({ clock, onUse: () => void state.load().catch(() => {}) });
  const pageUsers = createPageUsers(state);
  const outstanding = createOutstandingRequests();
  const tellOutdated = (outdated: string): void => pages.broadcast({ outdated });
  const statements = createStatements({ state, identity, pageUsers, outstanding, tellOutdated });
  /** By page, for the requests that came before storage had said whose they are. */
  const provisional = new Map<string, OwnedSession>();
  /** By page, the latest. */
  const waitingWrites = new Map<string, Promise<Session>>();

  function knownOf(clientId = ''): User | undefined {
    const record = pageUsers.get(clientId);
    return record ? record[1] : identity.user;
  }

  function follow(user: User, isFromStorage: boolean): void {
    const previous = identity.user;
    if (user === previous) return;
    identity.state(user);
    if (previous !== undefined) identity.delay(onChange());
    else if (!isFromStorage) state.load().then((stored) => (stored.user ?? null) !== user && onChange(), onChange);

    for (const [clientId, owned] of provisional) {
      if (isFromStorage && knownOf(clientId) === user) identity.session!.onEnd(owned.end);
      else identity.delay(owned.end());
    }
    provisional.clear();
  }
  state.onChange(({ user }, isFromStorage) => user !== undefined && follow(user, isFromStorage));

  async function storedUserOf(clientId: string): Promise<User> {
    const { pageUsers: records, user = null } = await state.load();
    const record = pageUsers.get(clientId) ?? records?.find(([id]) => id === clientId);
    return record ? record[1] : user;
  }

  function ofPage(clientId = ''): Session {
    if (identity.user !== undefined) return identity.sessionOf(knownOf(clientId) as User);
    if (!provisional.has(clientId)) {
      // A page that has told us its user since we started needs no storage to say so.
      const user = async (): Promise<User> => knownOf(clientId) ?? storedUserOf(clientId);
      provisional.set(clientId, openSession(clock, user, true));
    }
    return provisional.get(clientId)!.session;
  }

  /** An image or a script cannot be tagged, so it waits for any statement that is on its way. */
  async function afterMessages(
    clientId: string,
    { destination }: Request,
    { strategy, forOffline }: CachePlan,
  ): Promise<Session> {
    const before = knownOf(clientId);
    // Only the page knows whether a statement is on its way. Asking it is slow, so that is done only in an app that
    // has users, and where a stored entry would be served with no check by the server.
    const hasUsers = before || pageUsers.get(clientId);
    const asking = hasUsers && !forOffline && strategy !== 'network-first' && roundTrips.to(clientId);
    const askBrowser = (): Promise<unknown> =>
      AWAITS_STARTING_CLIENTS && /script|worker/.test(destination)
        ? scope.clients.matchAll()
        : scope.clients.get(clientId);
    const isSure = await (asking ||
      askBrowser().then(
        () => true,
        () => true,
      ));
    return isSure && !statements.isChanging(clientId) && knownOf(clientId) === before ? ofPage(clientId) : IN_DOUBT;
  }

  async function ofStatement(clientId: string, id: string): Promise<Session> {
    const before = identity.session;
    const user = await statements.userOf(clientId, id);
    // Another app's page: its user is none of ours, and neither is a change of ours its concern.
    if (user === false) return unbound(IN_DOUBT);
    const isReplaced = (): boolean => statements.isReplaced(clientId, id);
    // One that is not the present user's is not sent once the user has changed, or its page has stated another.
    const isClosed = (): boolean => isReplaced() || identity.session !== before;
    if (user === undefined) return { ...IN_DOUBT, isClosed };
    if (identity.user === undefined) return ofPage(clientId);
    if (!user || user === identity.user) return identity.sessionOf(user);
    return isReplaced() ? OUTLIVED : { ...pastSession(user), isClosed };
  }

  function ofFetch(clientId: string, { request, tag }: Candidate): Session | Promise<Session> {
    if (tag.statement) return ofStatement(clientId, tag.statement);
    return outstanding.mayBeLate(clientId, request.url) ? identity.untilChange(IN_DOUBT) : ofPage(clientId);
  }

  /** A write does not pass an earlier one of its page that is still waiting for its session. */
  function inOrder(clientId: string, finding: Session | Promise<Session>): Session | Promise<Session> {
    const earlier = waitingWrites.get(clientId);
    if (!earlier && !(finding instanceof Promise)) return finding;
    const waiting = Promise.all([finding, earlier]).then(([session]) => {
      if (waitingWrites.get(clientId) === waiting) waitingWrites.delete(clientId);
      return session;
    });
    waitingWrites.set(clientId, waiting);
    return waiting;
  }

  return {
    identity,
    statements,
    outstanding,
    ofPage,
    knownOf,
    async ofCommand(clientId, user) {
      await statements.untilInForce(clientId);
      if (user === undefined) return ofPage(clientId);
      await state.ready();
      return identity.sessionOf(user);
    },
    ofRequest(clientId, candidate) {
      const { request, options } = candidate;
      if (request.mode === 'navigate') return ofPage();
      if (request.destination)
        return options.cache ? afterMessages(clientId, request, options.cache) : ofPage(clientId);
      const finding = ofFetch(clientId, candidate);
      return isSafe(request.method) ? finding : inOrder(clientId, finding);
    },
  };
}
