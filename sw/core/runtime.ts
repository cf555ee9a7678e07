// Builds the parts of a running worker and joins them to the pipeline.
import { type Call, withoutFragment } from '../../src/core/call.js';
import type { Config } from '../../src/core/config/options.js';
import { withoutUnserved } from '../../src/core/config/plugin-options.js';
import { type Settings, settingsFrom, stated } from '../../src/core/config/settings.js';
import type { Transport } from '../../src/core/feature.js';
import { isNavigation } from '../../src/core/http/browsers-own.js';
import { createCall } from '../../src/core/http/create-call.js';
import { userOrNobody } from '../../src/core/identity/session.js';
import { createNetwork, type Network } from '../../src/core/network/network.js';
import { createPipeline, type Pipeline } from '../../src/core/pipeline.js';
import { namesOf } from '../../src/core/plugins/extensions.js';
import { ALL_UNPINNED } from '../../src/protocol/cache-entry.js';
import type { Setup } from '../../src/protocol/messages.js';
import { setupFrom } from '../../src/protocol/worker-url.js';
import { digest, monotonicClock, systemClock, uniqueId } from '../../src/system.js';
import { REPEATS_REQUESTS_AFTER_STOP, RESENDS_PRELOADS_WHEN_READ } from './engines.js';
import type { WorkerExtensions, WorkerHost, WorkerParts } from './feature.js';
import { createUsers, type Users } from './identity/users.js';
import { createAwake } from './lifecycle/awake.js';
import type { Running } from './lifecycle/lifecycle.js';
import { createOffSwitch } from './lifecycle/off-switch.js';
import { announceBeaconRules } from './lifecycle/static-routes.js';
import { createNavigations } from './navigations/navigations.js';
import type { NavigationPlan } from './navigations/preload.js';
import { createCommands } from './pages/commands.js';
import { createPages } from './pages/pages.js';
import { createRoundTrips } from './pages/round-trips.js';
import { createStatuses } from './pages/status.js';
import { createEventSources } from './requests/event-sources.js';
import { createFaults } from './requests/faults.js';
import { createWriteRecord } from './requests/interrupted-writes.js';
import { createLiveRequests } from './requests/live-requests.js';
import { createRequests } from './requests/requests.js';
import { createRouter } from './requests/router.js';
import { createTransport, probe } from './requests/transport.js';
import { createUnseenWrites } from './requests/unseen-writes.js';
import { connectToStorage } from './store/database.js';
import { countUndelivered, eraseEntries } from './store/kept.js';
import { createState } from './store/state.js';

const LEARNED_SAVE_MS = 1000;

export function createRuntime(base: Config, extensions: WorkerExtensions, plan: NavigationPlan): Running {
  const home = location.origin;
  const available = namesOf(extensions.features);
  const database = connectToStorage();
  const state = createState(database);
  const pages = createPages();
  const live = createLiveRequests();
  const awake = createAwake(() => pages.broadcast({ wakeIn: 0 }), live.dropReadsOfClosedPages);
  const offSwitch = createOffSwitch(state, pages, awake.during);
  const faults = createFaults(state);
  const everyFeature = (): WorkerParts[] => pipeline.features.all;

  let setup!: Setup;
  let settings!: Settings;
  function apply(said: Setup): void {
    setup = withoutUnserved({ ...base, ...stated(said) }, available);
    settings = settingsFrom(setup, home, true);
  }
  apply(setupFrom(location.href));

  let saveTimer: ReturnType<typeof setTimeout> | undefined;
  const network: Network = createNetwork({
    clock: monotonicClock,
    random: Math.random,
    home,
    probe: (...args) => {
      const asking = faults.areAllOffline();
      return asking
        ? asking.then((isGap) => (isGap ? Promise.reject(new TypeError('The gap is simulated.')) : probe(...args)))
        : probe(...args);
    },
    hasWorkerFile: true,
    background: awake.during,
    isWatched: () => statuses.isWatched(),
    onStateChange: () => statuses.publish(),
    onLoss: () => everyFeature().forEach((parts) => parts.onNetworkLoss?.()),
    onReturn: () => everyFeature().forEach((parts) => parts.onNetworkReturn?.()),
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

  function eraseCache(): Promise<unknown> {
    const erasing = eraseEntries(database, ALL_UNPINNED).catch(() => {});
    for (const parts of everyFeature()) parts.onErase?.();
    return erasing;
  }

  const roundTrips = createRoundTrips(pages);
  const users: Users = createUsers({
    state,
    pages,
    roundTrips,
    onChange() {
      awake.during(eraseCache());
      return Promise.all(everyFeature().map((parts) => parts.onUserChange?.()));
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

  function ownCall(request: Request, session = users.ofPage(), body?: ArrayBuffer): Call {
    const url = new URL(withoutFragment(request.url));
    return createCall({
      id: uniqueId(),
      request,
      url,
      options: { ...settings.optionsFor(url, request.method), priority: 'low' },
      signal: new AbortController().signal,
      session,
      body: body && Promise.resolve(body),
      now: Date.now,
      listener() {},
    });
  }

  const statuses = createStatuses({
    pages,
    users,
    gaps: network.gaps,
    background: awake.during,
    async countWrites(user) {
      const counting = everyFeature().find((parts) => parts.countTroubled);
      const [unsent, needsAttention = 0] = await Promise.all([
        countUndelivered(database, user),
        counting?.countTroubled!(user),
      ]);
      return { unsent, needsAttention };
    },
  });
  const writeRecord = REPEATS_REQUESTS_AFTER_STOP ? createWriteRecord(state, pages, roundTrips) : undefined;
  const direct = createTransport(network);
  /** For the navigations, which have their own ways to be sent. */
  const transports = new WeakMap<Request, Transport>();
  const host: WorkerHost = {
    ...direct,
    transport: faults.inject(async (call, init) => {
      const answer = await (transports.get(call.request) ?? direct.transport)(call, init);
      offSwitch.hear(call, answer.response);
      return answer;
    }),
    isOff: offSwitch.isOff,
    mustNotRead: (call) => RESENDS_PRELOADS_WHEN_READ && isNavigation(call) && !call.isWrite && plan.isPreloading(),
    clock: systemClock,
    random: Math.random,
    uniqueId,
    digest,
    home,
    network,
    database,
    state,
    pages,
    users,
    ownCall,
    eraseCache,
    everyFeature,
    background: awake.during,
    settings: () => settings,
    setup: () => setup,
    userOf: ({ session }) => userOrNobody(session),
    recordWrites: writeRecord?.policy,
    wasInterrupted: (call) => !!writeRecord?.wasInterrupted(call),
    recountUnsent: statuses.recount,
    warn: (warning) => pages.broadcast({ warning }),
  };
  const pipeline: Pipeline<WorkerParts> = createPipeline(host, extensions);

  const parts = {
    ...host,
    pipeline,
    available,
    awake,
    live,
    writeRecord,
    unseenWrites: createUnseenWrites(pipeline, () => settings),
    site: () => ({ home, setup, policy: state.values.policy }),
  };
  const requests = createRequests(parts);
  const navigations = createNavigations({ ...parts, ...direct, plan, requests, transports });
  const eventSources = createEventSources(parts);
  const obey = createCommands({ ...parts, requests, eventSources, roundTrips, statuses, offSwitch, faults });
  const router = createRouter(requests, navigations, eventSources);
  return { state, pages, awake, features: everyFeature(), router, obey };
}
