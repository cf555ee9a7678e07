// Takes each page's word on who its user is: once, and in the order that the page said it.
import { within } from '../../../src/core/clock.js';
import type { Identity } from '../../../src/core/identity/identity.js';
import type { User } from '../../../src/core/identity/session.js';
import { Line } from '../../../src/core/line.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { deferred, type Deferred } from '../../../src/core/signals.js';
import { type OutstandingRequest, type Statement, STATEMENT_MS } from '../../../src/protocol/messages.js';
import { systemClock } from '../../../src/system.js';
import type { PageUser } from '../store/schema.js';
import { PATIENCE, type State } from '../store/state.js';
import type { OutstandingRequests } from './outstanding-requests.js';
import type { PageUsers } from './page-users.js';

/** The earliest pages of 0.1.0 give a statement no id. */
export type Said = Pick<Statement, 'user'> & Partial<Statement>;

export interface Taken {
  /** It changed the user last stated. */
  isChange: boolean;
  isRepeat: boolean;
  isStored: boolean;
}

interface Enacted {
  isChange: boolean;
  storing: Promise<boolean>;
}

export interface StatementNeeds {
  state: State;
  identity: Identity;
  pageUsers: PageUsers;
  outstanding: OutstandingRequests;
  /** A page repeats a statement that could not be stored to each new worker, until it is told that it is outdated. */
  tellOutdated(id: string): void;
}

export interface Statements {
  /** Makes it the page's user, and the one last stated. A repeat changes nothing. */
  take(clientId: string, said: Said, requests?: OutstandingRequest[]): Promise<Taken>;
  /** Tells a worker that may have forgotten it what a page has stated, some time ago. */
  recall(clientId: string, said: Said): void;
  /** For `unregister`. */
  forgetAll(): void;
  /** For a statement that was meant for the worker of another scope. */
  decline(said: Said): void;
  /** Whether the page has stated someone else, which is not yet in force. */
  isChanging(clientId: string): boolean;
  /** Resolves once what the page has stated so far is in force. Absent if it is already. */
  untilInForce(clientId: string): Promise<unknown> | undefined;
  /** The user of the statement that a request names: `false` if it was declined, and `undefined` if it never came. */
  userOf(clientId: string, id: string): Promise<User | false | undefined>;
  /** Whether a later one of its page has come into force. */
  isReplaced(clientId: string, id: string): boolean;
}

/** An id is its page's, a dot and a count. */
function isNoLater(id = '', than = ''): boolean {
  const [[page, count], [otherPage, otherCount]] = [id.split('.'), than.split('.')];
  return page === otherPage && Number(count) <= Number(otherCount);
}

export function createStatements(needs: StatementNeeds): Statements {
  const { state, identity, pageUsers, outstanding, tellOutdated } = needs;
  const users = new RecentMap<string, Deferred<User | false | undefined>>(1000);
  const taken = new RecentMap<string, Promise<Enacted>>(1000);
  /** By page, the statements that are not yet in force. */
  const pending = new Map<string, { line: Line; users: User[] }>();
  /** The last that came into force, for as long as it is not stored. */
  let unstoredId: string | undefined;
  let arrivals = 0;
  /** The place of the one that is in force, in the order of arrival. */
  let placeInForce = -1;

  function userOf(id = ''): Deferred<User | false | undefined> {
    if (!users.has(id)) users.set(id, deferred());
    return users.get(id)!;
  }

  /** A page's messages keep their order, so what it said earlier and has not come was lost with a worker. */
  function giveUpBefore(id?: string): void {
    for (const [earlier, user] of users)
      if (earlier !== id && isNoLater(earlier, id) && !taken.has(earlier)) user.resolve(undefined);
  }

  function isInForce(clientId: string, user: User): boolean {
    const record = pageUsers.get(clientId);
    return user === (record ? record[1] : identity.user);
  }

  function enact(clientId: string, { id, user }: Said, place: number): Enacted {
    userOf(id).resolve(user);
    if (isNoLater(id, pageUsers.get(clientId)?.[2])) return { isChange: false, storing: Promise.resolve(true) };
    // Another page has stated a user since, so this one speaks only for its own page.
    if (place <= placeInForce) {
      if (id) tellOutdated(id);
      return { isChange: false, storing: pageUsers.set([clientId, user, id]).catch(() => false) };
    }
    placeInForce = place;
    const isChange = user !== identity.user;
    const storing = store([clientId, user, id], isChange);
    state.set({ user });
    return { isChange, storing };
  }

  async function store(record: PageUser, isChange: boolean): Promise<boolean> {
    const [, , id] = record;
    if (unstoredId) tellOutdated(unstoredId);
    unstoredId = id;
    const isStored = await pageUsers.set(record, true).catch(() => false);
    if (isStored && unstoredId === id) unstoredId = undefined;
    // The next worker had better know of no user than of the previous one.
    if (!isStored && isChange) await state.unstore('user').catch(() => {});
    return isStored;
  }

  async function takeInTurn(clientId: string, said: Said, requests: OutstandingRequest[]): Promise<Enacted> {
    // What an earlier worker heard is older than all that this one hears.
    const place = said.wasHeard ? 0 : ++arrivals;
    const waiting = pending.get(clientId) ?? { line: new Line(), users: [] };
    pending.set(clientId, waiting);
    waiting.users.push(said.user);
    const { turn, leave } = waiting.line.join();
    const untilHere = outstanding.expect(clientId, requests);
    await Promise.all([turn, state.ready()]);
    await untilHere(isInForce(clientId, said.user));
    const enacted = enact(clientId, said, place);
    waiting.users.shift();
    if (!waiting.users.length) pending.delete(clientId);
    leave();
    return enacted;
  }

  return {
    isChanging: (clientId) => !!pending.get(clientId)?.users.some((user) => !isInForce(clientId, user)),
    untilInForce: (clientId) => pending.get(clientId)?.line.cleared,
    async take(clientId, said, requests = []) {
      const isRepeat = taken.has(said.id ?? '');
      const taking = taken.get(said.id ?? '') ?? takeInTurn(clientId, said, requests);
      if (said.id) taken.set(said.id, taking);
      giveUpBefore(said.id);
      const { isChange, storing } = await taking;
      return { isChange, isRepeat, isStored: !!(await within(systemClock, PATIENCE, storing)) };
    },
    recall(clientId, { id, user }) {
      if (pending.has(clientId)) return;
      userOf(id).resolve(user);
      // A command that its page sends again still carries what the page had stated then.
      const isOld = isNoLater(id, pageUsers.get(clientId)?.[2]);
      if (!isOld && pageUsers.get(clientId)?.[1] !== user) pageUsers.set([clientId, user]).catch(() => {});
    },
    forgetAll() {
      taken.clear();
      pageUsers.clear();
    },
    decline: ({ id }) => userOf(id).resolve(false),
    userOf(clientId, id) {
      // A worker that has since stopped may have stored it, and its page then does not repeat it.
      const [, user, storedId] = pageUsers.get(clientId) ?? [];
      if (storedId === id) userOf(id).resolve(user!);
      const { promise } = userOf(id);
      giveUpBefore(storedId);
      for (const later of pending.has(clientId) ? taken.keys() : []) if (isNoLater(id, later)) giveUpBefore(later);
      return within(systemClock, STATEMENT_MS, promise);
    },
    isReplaced(clientId, id) {
      const latest = pageUsers.get(clientId)?.[2];
      return latest !== id && isNoLater(id, latest);
    },
  };
}
