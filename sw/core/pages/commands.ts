import type { Store } from '../../../src/features/cache/store.js';
import { urlTest } from '../../../src/core/config/match.js';
import type { Match } from '../../../src/core/config/options.js';
import { type Call, withoutFragment } from '../../../src/core/call.js';
import { SteadyError } from '../../../src/core/error.js';
import type { Session, User } from '../../../src/core/identity/session.js';
import { sourcesFor } from '../../../src/protocol/csp.js';
import type { Command, Commands, Failure, Message, PageState, Reply } from '../../../src/protocol/messages.js';
import { VERSION } from '../../../src/protocol/version.js';
import { setupFrom } from '../../../src/protocol/worker-url.js';
import type { Outbox } from '../../features/outbox/index.js';
import type { OutboxStore } from '../../features/outbox/store.js';
import { judgeEarly } from '../requests/early.js';
import type { Requests, RequestsNeeds } from '../requests/requests.js';
import { scope } from '../scope.js';
import { storageError } from '../store/database.js';
import type { Refresher } from '../../features/sign-in/refresher.js';
import type { RoundTrips } from './round-trips.js';
import type { Statuses } from './status.js';

interface Needs extends RequestsNeeds {
  requests: Requests;
  cache: Store;
  outbox: Outbox;
  writes: OutboxStore;
  refresher: Refresher;
  roundTrips: RoundTrips;
  statuses: Statuses;
  ownCall(request: Request, session?: Session): Call;
}

/** `claim` and `takeOver` need no running pipeline, and are answered before one is built. */
type Served = Exclude<Command, 'claim' | 'takeOver'>;
type Handlers = {
  [Name in Served]: (
    ...args: Parameters<Commands[Name]>
  ) => ReturnType<Commands[Name]> | Promise<ReturnType<Commands[Name]>>;
};

const FOR_USER = /^(cache|outbox|early|keepLoaded|readiness)/;

const toFailure = ({ code, message, fix }: SteadyError): Failure => ({
  code,
  problem: message.slice(0, message.lastIndexOf('\nFix: ')),
  fix,
});

function handlersFor(needs: Needs, clientId: string, session: Session): Handlers {
  const { state, pipeline, cache, outbox, writes, offline, pages, users, statuses, awake, live, unseenWrites } = needs;
  const { requests, refresher, roundTrips, network, settings, site, ownCall } = needs;
  const { statements, identity } = users;
  const owner = (): Promise<User> => session.user();
  const visitor = { session, isFromCache: offline.wasOpenedFromCache(clientId) };
  const covering = (match: Match): ReturnType<typeof urlTest> => urlTest(match, location.origin);
  const sendWhatIsDue = (skipBackoff?: boolean): void => awake.during(outbox.run(skipBackoff));

  function greet(page: PageState): void {
    pages.greet(clientId, page);
    needs.writeRecord?.hear(clientId, page.openWrites);
    void state.ready().then(() => statuses.greet(page.status));
  }

  function applyLimits(): void {
    awake.during(cache.trim(settings().cacheSize));
    awake.during(offline.precacher.run());
  }

  return {
    async register(setup, page, user) {
      const stating = user === undefined ? undefined : statements.take(clientId, page.statement ?? { user });
      await state.ready();
      if (page.statement) statements.recall(clientId, page.statement);
      // A page with no `auth`, such as the sign-in form, does not take it from the others.
      const isAuthInUse = pages.known().some(([other, { canRefresh }]) => other !== clientId && canRefresh);
      const auth = setup.auth ?? (isAuthInUse ? site().setup.auth : undefined);
      const saving = state.update({ setup: { ...setup, auth }, retired: false });
      greet(page);
      const [taken] = await Promise.all([stating, saving]);
      statuses.recount();
      applyLimits();
      sendWhatIsDue(true);
      const hasPolicy = sourcesFor(state.values.policy ?? '', 'connect-src').some(Boolean);
      return [VERSION, !!site().setup.offline, true, hasPolicy, true, taken?.isStored];
    },
    async early(sent) {
      await state.ready();
      return judgeEarly(sent, {
        site: site(),
        settings: settings(),
        responseCache: pipeline.responseCache,
        session,
      });
    },
    async configure(config) {
      await state.ready();
      await state.update({ setup: { ...(state.values.setup ?? setupFrom(location.href)), ...config } });
      applyLimits();
    },
    async setUser(user, page, earlier, meantFor) {
      const said = page.statement ?? { user };
      if (meantFor?.scope && meantFor.scope !== scope.registration.scope) {
        statements.decline(said);
        return { lostFiles: false, isStored: false };
      }
      const taking = statements.take(clientId, said, earlier);
      greet(page);
      const { isChange, isRepeat, isStored } = await taking;
      // A page of 0.1.0 cannot cancel its refresh, which may be the very code that is waiting for this answer.
      if (meantFor) await identity.settled();
      statuses.recount();
      sendWhatIsDue(!isRepeat);
      const lostFiles = isChange && !!site().setup.offline;
      return meantFor ? { lostFiles, isStored } : lostFiles;
    },
    ended: (request) => users.earlier.noteEnded(clientId, request),
    async hello(page) {
      void state.ready().then(() => page.statement && statements.recall(clientId, page.statement));
      greet(page);
      const inFlight = awake.extension();
      sendWhatIsDue();
      await inFlight;
    },
    async beginRefresh(page) {
      await state.ready();
      if (page.statement) statements.recall(clientId, page.statement);
      return refresher.begin(clientId);
    },
    async endRefresh(grant, result, exchanges) {
      await state.ready();
      refresher.end(clientId, grant, result, exchanges);
    },
    dropRefresh: () => refresher.drop(clientId),
    echo: (number) => void state.ready().then(() => roundTrips.noteEcho(number)),
    bye() {
      live.dropReads(clientId);
      pages.forget(clientId);
    },
    abort(abortId, untagged = []) {
      live.abort(abortId);
      // Newest first, so that an abort frees no slot for a request that is about to be aborted too.
      for (const flight of untagged.reverse()) requests.abortUntagged(clientId, flight);
    },
    writing: (url) => unseenWrites.began(withoutFragment(url)),
    wrote: (url) => unseenWrites.reported(withoutFragment(url)),
    online() {
      network.gaps.prompt(true);
      sendWhatIsDue(true);
    },
    failure(id, key, madeAt) {
      const error = requests.failureOf(id) ?? requests.failureOf(clientId + key, madeAt);
      return error && toFailure(error);
    },
    keepLoaded: (...args) => offline.keepLoaded(visitor, ...args),
    async readiness(...args) {
      await state.ready();
      return offline.readinessOf(visitor, ...args);
    },
    stats: () => pipeline.stats,

    cacheStats: pipeline.responseCache.stats,
    cacheClear: (match) =>
      pipeline.responseCache.clear(match === undefined ? undefined : covering(match)).then(offline.noteChange),
    async cacheAdd(urls) {
      await state.ready();
      await Promise.all(
        urls.map((url) => pipeline.addToCache(ownCall(new Request(url, { cache: 'no-cache' }), session))),
      );
    },

    outboxList: () => outbox.list(owner),
    outboxRequest: (id) => outbox.request(owner, id),
    outboxReceipt(key, madeAt, isAlone, headers, body) {
      const [method = '', url = ''] = key.split(' ');
      return outbox.receipt(owner, { client: clientId, method, url, headers, body, madeAt, isAlone });
    },
    outboxFlush: () => outbox.flush(owner),
    outboxRetry: (id) => outbox.retry(owner, id),
    outboxRemove: (id) => outbox.remove(owner, id),
    outboxSetHeaders: (headers, match = '/**') => outbox.setHeaders(owner, headers, covering(match)),

    async unregister(force) {
      const undelivered = await writes.countUndelivered().catch(() => undefined);
      if (undelivered && !force) {
        throw new SteadyError(
          'outbox-not-empty',
          `The outbox holds ${undelivered} undelivered writes.`,
          'Call outbox.flush() first, or pass { force: true } to drop them.',
        );
      }
      statements.forgetAll();
      const retiring = state.update({
        retired: true,
        setup: {},
        user: null,
        pageUsers: [],
        latencies: [],
        protocols: [],
        unraced: [],
        answering: [],
        precache: undefined,
      });
      // An outbox that could not be counted is left alone.
      await Promise.allSettled([
        retiring,
        pipeline.responseCache.clear(),
        (force || undelivered === 0) && writes.clear(),
      ]);
      pages.broadcast({ unregistered: true });
    },
  };
}

/** Carries out one message from a page. Never rejects. */
async function obey(needs: Needs, clientId: string, { command, args }: Message): Promise<Reply> {
  try {
    // A command is for the user that its page had stated when it gave the command.
    const stating = FOR_USER.test(command) && needs.users.statements.untilInForce(clientId);
    if (stating) await stating;
    const handlers = handlersFor(needs, clientId, needs.users.ofPage(clientId));
    if (!Object.hasOwn(handlers, command)) {
      throw new SteadyError(
        'worker-outdated',
        `Worker ${VERSION} does not know "${command}".`,
        'Deploy the worker file of this release.',
      );
    }
    return { value: await (handlers[command as Served] as (...given: unknown[]) => unknown)(...args) };
  } catch (error) {
    return { failure: toFailure(error instanceof SteadyError ? error : storageError(error)) };
  }
}

export function createCommands(needs: Needs): (clientId: string, message: Message) => Promise<Reply> {
  return (clientId, message) => obey(needs, clientId, message);
}
