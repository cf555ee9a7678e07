import type { Store } from '../../src/cache/store.js';
import { urlTest } from '../../src/config/match.js';
import type { Match } from '../../src/config/options.js';
import { type Call, withoutFragment } from '../../src/core/call.js';
import { SteadyError } from '../../src/core/error.js';
import { sourcesFor } from '../../src/protocol/csp.js';
import type { Command, Commands, Failure, Message, PageState, Reply } from '../../src/protocol/messages.js';
import { VERSION } from '../../src/protocol/version.js';
import { setupFrom } from '../../src/protocol/worker-url.js';
import type { Outbox } from '../outbox/outbox.js';
import type { OutboxStore } from '../outbox/store.js';
import { judgeEarly } from '../requests/early.js';
import type { Requests, RequestsNeeds } from '../requests/requests.js';
import { storageError } from '../store/database.js';
import type { Refresher } from './refresher.js';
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
  ownCall(request: Request, user?: Call['user']): Call;
}

/** `claim` and `takeOver` need no running pipeline, and are answered before one is built. */
type Served = Exclude<Command, 'claim' | 'takeOver'>;
type Handlers = {
  [Name in Served]: (
    ...args: Parameters<Commands[Name]>
  ) => ReturnType<Commands[Name]> | Promise<ReturnType<Commands[Name]>>;
};

const toFailure = ({ code, message, fix }: SteadyError): Failure => ({
  code,
  problem: message.slice(0, message.lastIndexOf('\nFix: ')),
  fix,
});

function handlersFor(needs: Needs, clientId: string): Handlers {
  const { state, pipeline, cache, outbox, writes, offline, pages, users, statuses, awake, live, unseenWrites } = needs;
  const { requests, refresher, roundTrips, network, settings, site, ownCall } = needs;
  const owner = users.ofPage(clientId);
  const visitor = { user: owner, isFromCache: offline.wasOpenedFromCache(clientId) };
  const covering = (match: Match): ReturnType<typeof urlTest> => urlTest(match, location.origin);
  const sendWhatIsDue = (skipBackoff?: boolean): void => awake.during(outbox.run(skipBackoff));

  function greet(page: PageState): void {
    pages.greet(clientId, page);
    void state.ready().then(() => statuses.greet(page.status));
  }

  function setUser(user: string | null): Promise<unknown> {
    const before = state.values.user;
    const eraseIfChanged = (previous: string | null): void => {
      if (previous === user) return;
      pipeline.responseCache.eraseUserEntries();
      offline.noteChange();
    };
    if (before !== undefined) eraseIfChanged(before);
    else state.load().then((stored) => eraseIfChanged(stored.user ?? null), pipeline.responseCache.eraseUserEntries);
    return state.update({ user });
  }

  function applyLimits(): void {
    awake.during(cache.trim(settings().cacheSize));
    awake.during(offline.precacher.run());
  }

  return {
    async register(setup, page, user) {
      await state.ready();
      users.hear(clientId, page.statement ?? { user });
      const saving = [user !== undefined && setUser(user), state.update({ setup, retired: false })];
      greet(page);
      await Promise.all(saving);
      applyLimits();
      sendWhatIsDue(true);
      const hasPolicy = sourcesFor(state.values.policy ?? '', 'connect-src').some(Boolean);
      return [VERSION, !!site().setup.offline, true, hasPolicy, true];
    },
    async early(sent) {
      await state.ready();
      return judgeEarly(sent, {
        site: site(),
        settings: settings(),
        responseCache: pipeline.responseCache,
        user: owner,
      });
    },
    async configure(config) {
      await state.ready();
      await state.update({ setup: { ...(state.values.setup ?? setupFrom(location.href)), ...config } });
      applyLimits();
    },
    async setUser(user, page, earlier) {
      await state.ready();
      users.hear(clientId, page.statement ?? { user }, earlier);
      const isNew = user !== state.values.user;
      const saving = setUser(user);
      greet(page);
      await saving;
      sendWhatIsDue(true);
      return isNew && !!site().setup.offline;
    },
    async hello(page) {
      void state.ready().then(() => users.hear(clientId, page.statement ?? {}));
      greet(page);
      const inFlight = awake.extension();
      sendWhatIsDue();
      await inFlight;
    },
    async beginRefresh(page) {
      await state.ready();
      users.hear(clientId, page.statement ?? {});
      return refresher.begin(clientId);
    },
    async endRefresh(grant, result) {
      await state.ready();
      refresher.end(clientId, grant, result);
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
        urls.map((url) => pipeline.addToCache(ownCall(new Request(url, { cache: 'no-cache' }), owner))),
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
      const retiring = state.update({
        retired: true,
        setup: {},
        user: null,
        pageUsers: [],
        latencies: [],
        protocols: [],
        unraced: [],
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
    const handlers = handlersFor(needs, clientId);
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
