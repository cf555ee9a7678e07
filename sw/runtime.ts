// Builds the parts of a running worker and joins them to the pipeline.
import { memoryTier, type MemoryTier } from '../src/cache/memory-tier.js';
import type { Config } from '../src/config/options.js';
import { type Settings, settingsFrom, stated } from '../src/config/settings.js';
import { type Call, withoutFragment } from '../src/core/call.js';
import { createCall } from '../src/http/create-call.js';
import { createNetwork, type Network } from '../src/network/network.js';
import { createPipeline, type Pipeline } from '../src/pipeline.js';
import type { Setup } from '../src/protocol/messages.js';
import { setupFrom } from '../src/protocol/worker-url.js';
import { digest, monotonicClock, systemClock, uniqueId } from '../src/system.js';
import { type Awake, createAwake } from './lifecycle/awake.js';
import { createOffline, type Offline } from './offline/offline.js';
import { createOutbox, type Outbox } from './outbox/outbox.js';
import { outboxStore, type OutboxStore } from './outbox/store.js';
import { createPages, type Pages } from './pages/pages.js';
import { createStatuses, type Statuses } from './pages/status.js';
import { createUsers, type Users } from './pages/users.js';
import { createLiveRequests, type LiveRequests } from './requests/live-requests.js';
import type { Site } from './requests/taken.js';
import { createTransport, probe } from './requests/transport.js';
import { createUnseenWrites, type UnseenWrites } from './requests/unseen-writes.js';
import { scope } from './scope.js';
import { cacheStore, listEntries } from './store/cache-store.js';
import { type Database, openDatabase } from './store/database.js';
import { createState, type State } from './store/state.js';

const LEARNED_SAVE_MS = 1000;

export interface Runtime {
  state: State;
  network: Network;
  pipeline: Pipeline;
  cache: MemoryTier;
  outbox: Outbox;
  writes: OutboxStore;
  offline: Offline;
  pages: Pages;
  users: Users;
  statuses: Statuses;
  awake: Awake;
  live: LiveRequests;
  unseenWrites: UnseenWrites;
  /** What `install` was given, under what the URL, `register` and `configure` said. */
  setup(): Setup;
  settings(): Settings;
  site(): Site;
  /** A request that the worker makes for itself. */
  ownCall(request: Request, user?: Call['user'], body?: ArrayBuffer): Call;
}

export function connectToStorage(): Database {
  const { pathname } = new URL(scope.registration.scope);
  return openDatabase(pathname === '/' ? 'steadyfetch' : `steadyfetch ${pathname}`);
}

export function createRuntime(base: Config): Runtime {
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

  let userEpoch = 0;
  let lastUser: string | null | undefined;
  const state = createState(database, (changed) => {
    network.restore(changed);
    if (changed.user !== undefined && changed.user !== lastUser) {
      if (lastUser !== undefined) {
        userEpoch++;
        // What one user began must not go on with the next one's cookies.
        live.endRepeatsOfWrites();
        outbox.interrupt();
      }
      lastUser = changed.user;
      statuses.recount();
    }
    if (changed.setup) {
      apply(changed.setup);
      network.settingsChanged();
    }
  });

  const users = createUsers(state);

  function ownCall(request: Request, user = users.ofPage(), body?: ArrayBuffer): Call {
    const url = new URL(withoutFragment(request.url));
    const options = { ...settings.optionsFor(url, request.method), priority: 'low' as const };
    const { signal } = new AbortController();
    return createCall({
      id: uniqueId(),
      request,
      url,
      options,
      signal,
      user,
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
    userEpoch: () => userEpoch,
    maxQueue: () => settings.maxQueue,
    warn: (text) => pages.broadcast({ warning: `steadyfetch: ${text}` }),
    onChange: () => setup.offline && pages.broadcast({ offlineChanged: true }),
  });
  const pipeline: Pipeline = createPipeline({
    ...createTransport(network),
    clock: systemClock,
    random: Math.random,
    uniqueId,
    digest,
    home,
    network,
    store: cache,
    outbox: outbox.policy,
    background: awake.during,
    settings: () => settings,
    storedApp: offline,
    userEpoch: () => userEpoch,
  });

  return {
    state,
    network,
    pipeline,
    cache,
    outbox,
    writes,
    pages,
    users,
    statuses,
    awake,
    live,
    ownCall,
    offline,
    unseenWrites: createUnseenWrites(pipeline),
    setup: () => setup,
    settings: () => settings,
    site: () => ({ home, setup, policy: state.values.policy }),
  };
}
