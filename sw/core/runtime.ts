// Builds the parts of a running worker and joins them to the pipeline.
import { memoryTier } from '../../src/features/cache/memory-tier.js';
import type { Config } from '../../src/core/config/options.js';
import { type Settings, settingsFrom, stated } from '../../src/core/config/settings.js';
import { type Call, withoutFragment } from '../../src/core/call.js';
import { createCall } from '../../src/core/http/create-call.js';
import { createNetwork, type Network } from '../../src/core/network/network.js';
import { refreshWaits } from '../../src/core/network/refresh-waits.js';
import { createPipeline, type Pipeline } from '../../src/core/pipeline.js';
import type { Setup } from '../../src/protocol/messages.js';
import { setupFrom } from '../../src/protocol/worker-url.js';
import { createSignIn } from '../../src/features/sign-in/index.js';
import { digest, monotonicClock, systemClock, uniqueId } from '../../src/system.js';
import { createUsers, type Users } from './identity/users.js';
import { REPEATS_REQUESTS_AFTER_STOP } from './engines.js';
import { createAwake } from './lifecycle/awake.js';
import type { Running } from './lifecycle/lifecycle.js';
import { announceBeaconRules } from './lifecycle/static-routes.js';
import { createOffline } from '../features/offline/index.js';
import { outboxStore } from '../features/outbox/backups.js';
import { createOutbox } from '../features/outbox/index.js';
import { createCommands } from './pages/commands.js';
import { createPages } from './pages/pages.js';
import { createRefresher, type Refresher } from '../features/sign-in/refresher.js';
import { createRoundTrips } from './pages/round-trips.js';
import { createStatuses } from './pages/status.js';
import { createWriteRecord } from './requests/interrupted-writes.js';
import { createLiveRequests } from './requests/live-requests.js';
import { createRequests } from './requests/requests.js';
import { createTransport, probe } from './requests/transport.js';
import { createUnseenWrites } from './requests/unseen-writes.js';
import { cacheStore, listEntries } from '../features/cache/store.js';
import { connectToStorage } from './store/database.js';
import { createState } from './store/state.js';

const LEARNED_SAVE_MS = 1000;

export function createRuntime(base: Config): Running {
  const home = location.origin;
  const database = connectToStorage();
  const fromUrl = setupFrom(location.href);
  const pages = createPages();
  const live = createLiveRequests();
  const awake = createAwake(() => pages.broadcast({ wakeIn: 0 }), live.dropReadsOfClosedPages);
  const cache = memoryTier(cacheStore(database));
  const writes = outboxStore(database);
  database.onLost(cache.forget);

  let setup!: Setup;
  let settings!: Settings;
  function apply(said: Setup): void {
    setup = { ...base, ...stated(said) };
    settings = settingsFrom(setup, home, true);
  }
  apply(fromUrl);

  let saveTimer: ReturnType<typeof setTimeout> | undefined;
  const network: Network = createNetwork({
    clock: monotonicClock,
    random: Math.random,
    home,
    probe,
    hasWorkerFile: true,
    background: awake.during,
    isWatched: () => statuses.isWatched(),
    onStateChange: () => statuses.publish(),
    onReturn() {
      offline.noteNetwork();
      awake.during(outbox.run(true));
    },
    settings: () => settings,
    // Browsers speak HTTP/2 only over TLS.
    usesHttp1: (origin) => origin.startsWith('http:') || undefined,
    onLearned() {
      saveTimer ??= setTimeout(() => {
        saveTimer = undefined;
        if (!state.values.retired) void state.update(network.snapshot());
      }, LEARNED_SAVE_MS);
    },
  });

  const state = createState(database);
  const roundTrips = createRoundTrips(pages);
  const users: Users = createUsers({
    state,
    roundTrips,
    onChange() {
      pipeline.responseCache.eraseUserEntries();
      offline.noteChange();
      return refresher.cancel();
    },
  });
  state.onChange((changed) => {
    network.restore(changed);
    if (changed.user !== undefined) statuses.recount();
    if (changed.setup) {
      const wasOffline = setup.offline;
      apply(changed.setup);
      announceBeaconRules(pages, setup);
      if (wasOffline && !setup.offline) pages.broadcast({ offlineChanged: true });
      network.settingsChanged();
    }
  });

  const refresher: Refresher = createRefresher({ pages, users, inherit: (result) => signIn.account().inherit(result) });
  const signIn = createSignIn({
    ...refreshWaits(network, Math.random, true),
    rules: () => settings.auth,
    session: users.ofPage,
    refresh: refresher.refresh,
    onRenewed: (headers) => awake.during(outbox.renew(headers)),
  });

  function ownCall(request: Request, session = users.ofPage(), body?: ArrayBuffer): Call {
    const url = new URL(withoutFragment(request.url));
    const options = { ...settings.optionsFor(url, request.method), priority: 'low' as const };
    const { signal } = new AbortController();
    return createCall({
      id: uniqueId(),
      request,
      url,
      options,
      signal,
      session,
      body: body && Promise.resolve(body),
      now: Date.now,
      listener() {},
    });
  }

  const shared = { state, pages, ownCall, background: awake.during };
  const statuses = createStatuses({ ...shared, users, gaps: network.gaps, countUnsent: writes.countUndelivered });
  const outbox = createOutbox({
    ...shared,
    users,
    store: writes,
    auth: signIn.rules,
    makeRoom: () => cache.trim(0),
    onChange: statuses.recount,
  });
  const offline = createOffline({
    ...shared,
    store: cache,
    gaps: network.gaps,
    listEntries: (prefix) => listEntries(database, prefix),
    pipeline: () => pipeline,
    setup: () => setup,
    session: users.ofPage,
    maxQueue: () => settings.maxQueue,
    warn: (text) => pages.broadcast({ warning: `steadyfetch: ${text}` }),
    onChange: () => setup.offline && pages.broadcast({ offlineChanged: true }),
  });
  const writeRecord = REPEATS_REQUESTS_AFTER_STOP ? createWriteRecord(state, pages) : undefined;
  const pipeline: Pipeline = createPipeline({
    ...createTransport(network),
    clock: systemClock,
    random: Math.random,
    uniqueId,
    digest,
    home,
    network,
    store: cache,
    outbox,
    recordWrites: writeRecord?.policy,
    signInOf: () => signIn,
    background: awake.during,
    settings: () => settings,
    storedApp: offline,
    warn: (warning) => pages.broadcast({ warning }),
  });

  const parts = {
    ...shared,
    network,
    pipeline,
    users,
    awake,
    live,
    offline,
    writeRecord,
    unseenWrites: createUnseenWrites(pipeline),
    settings: () => settings,
    site: () => ({ home, setup, policy: state.values.policy }),
  };
  const requests = createRequests(parts);
  const obey = createCommands({ ...parts, requests, cache, outbox, writes, refresher, roundTrips, statuses });
  return { state, pages, awake, outbox, requests, obey };
}
