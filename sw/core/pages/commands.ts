import { withoutFragment } from '../../../src/core/call.js';
import { missingPlugin } from '../../../src/core/config/plugin-options.js';
import { SteadyError } from '../../../src/core/error.js';
import type { Commander } from '../../../src/core/feature.js';
import { sourcesFor } from '../../../src/protocol/csp.js';
import type { Command, Failure, Handlers, Message, PageState, Reply } from '../../../src/protocol/messages.js';
import { VERSION } from '../../../src/protocol/version.js';
import { setupFrom } from '../../../src/protocol/worker-url.js';
import { BYPASSES_STOPPED_WORKER } from '../engines.js';
import type { OffSwitch } from '../lifecycle/off-switch.js';
import { judgeEarly } from '../requests/early.js';
import type { EventSources } from '../requests/event-sources.js';
import type { Faults } from '../requests/faults.js';
import type { Requests, RequestsNeeds } from '../requests/requests.js';
import { scope } from '../scope.js';
import { storageError } from '../store/database.js';
import { countUndelivered, eraseEntries, eraseWrites } from '../store/kept.js';
import type { RoundTrips } from './round-trips.js';
import type { Statuses } from './status.js';

interface Needs extends RequestsNeeds {
  requests: Requests;
  eventSources: EventSources;
  roundTrips: RoundTrips;
  statuses: Statuses;
  offSwitch: OffSwitch;
  faults: Faults;
}

const FOR_USER = /^(cache|outbox|early|keepLoaded|readiness)/;

/** What a page asks by itself, and may ask of a worker that lacks the feature. */
const WITHOUT_FEATURE: Partial<Handlers> = {
  readiness: () => ({ offlineReady: false, updateReady: false }),
  keepLoaded() {},
};

const toFailure = ({ code, message, fix, missing }: SteadyError): Failure => ({
  code,
  problem: message.slice(0, message.lastIndexOf('\nFix: ')),
  fix,
  missing,
});

/** The core's own, but for `claim` and `takeOver`, which are answered before a pipeline is built. */
function handlersFor(needs: Needs, { clientId, session }: Commander): Partial<Handlers> {
  const { state, database, pipeline, available, pages, users, statuses, awake, live, unseenWrites } = needs;
  const { requests, roundTrips, network, settings, site, offSwitch, faults } = needs;
  const { statements, identity } = users;
  const features = pipeline.features.all;
  const wakeFeatures = (hasNews: boolean): void => features.forEach((parts) => parts.onWake?.(hasNews));
  const noteConfigured = (): void => features.forEach((parts) => parts.onConfigured?.());

  function greet(page: PageState): void {
    pages.greet(clientId, page);
    needs.writeRecord?.hear(clientId, page.openWrites);
    void state.ready().then(() => statuses.greet(page.status));
  }

  return {
    async register(setup, page, user) {
      const stating = user === undefined ? undefined : statements.take(clientId, page.statement ?? { user });
      await state.ready();
      if (page.statement) statements.recall(clientId, page.statement);
      // A page with no `auth`, such as the sign-in form, does not take it from the others.
      const isAuthInUse = pages.known().some(([other, { canRefresh }]) => other !== clientId && canRefresh);
      const auth = setup.auth ?? (isAuthInUse ? site().setup.auth : undefined);
      const saving = state.update({
        setup: { ...setup, auth },
        retired: false,
        ...(state.values.disabled && { disabled: false }),
      });
      greet(page);
      const [taken] = await Promise.all([stating, saving]);
      statuses.recount();
      noteConfigured();
      wakeFeatures(true);
      const hasPolicy = sourcesFor(state.values.policy ?? '', 'connect-src').some(Boolean);
      // It is no reason to leave the page unprotected, so the page throws once it is connected.
      const missing = missingPlugin(setup, available);
      const isOffline = !!site().setup.offline;
      const failure = missing && toFailure(missing);
      return [VERSION, isOffline, true, hasPolicy, true, taken?.isStored, failure, true, clientId, offSwitch.until()];
    },
    async standDown(page) {
      await state.ready();
      const saving = state.update({ disabled: true });
      if (page.statement) statements.recall(clientId, page.statement);
      greet(page);
      wakeFeatures(true);
      await saving;
    },
    pingScope: () => (BYPASSES_STOPPED_WORKER ? scope.registration.scope : undefined),
    async simulate(id, rules) {
      await state.ready();
      await faults.set(clientId, id, rules);
      if (!rules || rules.some(({ fault }) => fault === 'offline')) network.gaps.prompt(true);
      if (!rules) wakeFeatures(true);
      return true;
    },
    async early(sent) {
      await state.ready();
      if (needs.isOff()) return {};
      return judgeEarly(sent, {
        site: site(),
        settings: settings(),
        pipeline,
        session,
      });
    },
    async mayRetryStream(url) {
      await state.ready();
      return needs.eventSources.mayRetry(url);
    },
    async configure(config) {
      const missing = missingPlugin(config, available);
      if (missing) throw missing;
      await state.ready();
      await state.update({ setup: { ...(state.values.setup ?? setupFrom(location.href)), ...config } });
      noteConfigured();
      // A page that can refresh is back from the back/forward cache.
      if ('auth' in config) wakeFeatures(true);
    },
    async setUser(user, page, outstanding, meantFor) {
      const said = page.statement ?? { user };
      if (meantFor?.scope && meantFor.scope !== scope.registration.scope) {
        statements.decline(said);
        return { lostFiles: false, isStored: false };
      }
      const taking = statements.take(clientId, said, outstanding);
      greet(page);
      const { isChange, isRepeat, isStored } = await taking;
      // A page of 0.1.0 cannot cancel its refresh, which may be the very code that is waiting for this answer.
      if (meantFor) await identity.settled();
      statuses.recount();
      wakeFeatures(!isRepeat);
      const lostFiles = isChange && !!site().setup.offline;
      return meantFor ? { lostFiles, isStored } : lostFiles;
    },
    ended: (request) => users.outstanding.noteEnded(clientId, request),
    async hello(page) {
      void state.ready().then(() => page.statement && statements.recall(clientId, page.statement));
      greet(page);
      const inFlight = awake.extension();
      wakeFeatures(false);
      await inFlight;
    },
    echo: (number) => void state.ready().then(() => roundTrips.noteEcho(number)),
    bye() {
      live.dropReads(clientId);
      pages.forget(clientId);
      void faults.set(clientId);
    },
    abort(abortId, untagged = []) {
      live.abort(abortId);
      // Newest first, so that an abort frees no slot for a request that is about to be aborted too.
      for (const flight of untagged.reverse()) requests.abortUntagged(clientId, flight);
    },
    writing: (url, method) => unseenWrites.began(withoutFragment(url), method),
    wrote: (url, method) => unseenWrites.reported(withoutFragment(url), method),
    online() {
      network.gaps.prompt(true);
      wakeFeatures(true);
    },
    failure(id, key, madeAt) {
      const error = requests.failureOf(id) ?? requests.failureOf(clientId + key, madeAt);
      return error && toFailure(error);
    },
    stats: () => pipeline.stats,
    async unregister(force) {
      const undelivered = await countUndelivered(database).catch(() => undefined);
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
        cacheNotes: undefined,
      });
      // An outbox that could not be counted is left alone.
      await Promise.allSettled([
        retiring,
        ...features.map((parts) => parts.onUnregister?.()),
        eraseEntries(database, ''),
        (force || undelivered === 0) && eraseWrites(database),
      ]);
      pages.broadcast({ unregistered: true });
    },
  };
}

const handlerIn = (handlers: Partial<Handlers>, command: Command): Handlers[Command] | undefined =>
  Object.hasOwn(handlers, command) ? handlers[command] : undefined;

/** Carries out one message from a page. Never rejects. */
async function obey(needs: Needs, clientId: string, { command, args, user }: Message): Promise<Reply> {
  try {
    const session = FOR_USER.test(command) ? await needs.users.ofCommand(clientId, user) : needs.users.ofPage(clientId);
    const commander: Commander = {
      clientId,
      session,
      home: needs.home,
      callFor: (url, init) =>
        needs.ownCall(new Request(url, { ...init, cache: 'no-cache' }), session, init?.body as ArrayBuffer | undefined),
      reporterFor: (id) => (progress) => needs.pages.broadcast({ download: { id, ...progress } }),
    };
    let handler = handlerIn(handlersFor(needs, commander), command);
    if (!handler) {
      handler = needs.pipeline.features.handlerOf(command, commander) ?? handlerIn(WITHOUT_FEATURE, command);
      if (!needs.state.isReady) await needs.state.ready();
    }
    if (!handler) {
      throw new SteadyError(
        'worker-outdated',
        `Worker ${VERSION} does not know "${command}".`,
        'Deploy the worker file of this release.',
      );
    }
    return { value: await (handler as (...given: unknown[]) => unknown)(...args) };
  } catch (error) {
    return { failure: toFailure(error instanceof SteadyError ? error : storageError(error)) };
  }
}

export function createCommands(needs: Needs): (clientId: string, message: Message) => Promise<Reply> {
  return (clientId, message) => obey(needs, clientId, message);
}
