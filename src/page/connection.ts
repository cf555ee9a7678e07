// What passes between this page and the worker unasked: events, wake-up calls, and word of the page's life.
import type { Listener } from '../core/events.js';
import { createListeners } from '../listeners.js';
import type { Left } from '../protocol/inspection.js';
import { type Broadcast, channelName, type Setup } from '../protocol/messages.js';
import { hearProgress } from './cache.js';
import { ask, tell } from './channel.js';
import { relayDroppedImages } from './dropped-images.js';
import { relayEventSources } from './event-sources.js';
import { hearBeaconRules, steerBeacons } from './last-requests.js';
import { checkReadiness } from './offline.js';
import { cancelRefresh, refreshForWorker } from './refresh.js';
import { relayFetch } from './relay-fetch.js';
import { relayXhr } from './relay-xhr.js';
import { ALL_WELL, isActive, isOff, pageId, pageState, session } from './session.js';
import { onControllerChange } from './standing.js';
import { addSubscriber, setStatus, type StatusListener } from './status.js';
import { finishStrandedNavigation, forgetOpening, hearOpening } from './stranded.js';
import { noteOutdated, noteReturn, repeatStatement } from './user.js';
import { warnOnce } from './warnings.js';

/** In a gap the worker broadcasts more often than this, so this long a silence means that it was stopped. */
const REVIVE_MS = 12_000;

const listeners = createListeners();
let channel: BroadcastChannel | undefined;
let isRelayInstalled = false;
let wakeTimer: ReturnType<typeof setTimeout> | undefined;
let reviveTimer: ReturnType<typeof setTimeout> | undefined;

function hello(): void {
  // Clear-Site-Data, for one, takes the worker away.
  if (isActive() && !navigator.serviceWorker.controller) session.reason = 'unregistered';
  if (session.reason === 'unregistered') return setStatus(ALL_WELL);
  repeatStatement();
  // Before there is a channel, `register` has yet to send the page's state, and will.
  if (channel || session.inPage) tell('hello', pageState());
  armRevival();
}

function armRevival(): void {
  clearTimeout(reviveTimer);
  if (session.subscribers.size && session.status.network !== 'online') reviveTimer = setTimeout(hello, REVIVE_MS);
}

export function subscribe(listener: StatusListener): () => void {
  const stop = addSubscriber(listener);
  if (session.subscribers.size === 1) hello();
  return () => {
    stop();
    if (!session.subscribers.size) hello();
  };
}

export function listen(...args: [Parameters<typeof listeners.on>[0], Listener]): () => void {
  const stop = listeners.on(...args);
  session.listeningSince ??= Date.now();
  session.hearsBodies = listeners.hearBodies();
  hello();
  return () => {
    stop();
    session.hearsBodies = listeners.hearBodies();
    if (!listeners.any()) session.listeningSince = undefined;
    hello();
  };
}

export function inspect(onEvent: Listener, onLeft: (left: Left) => void): () => void {
  session.onLeft = onLeft;
  const stop = listen('*', onEvent);
  return () => {
    if (session.onLeft === onLeft) session.onLeft = undefined;
    stop();
  };
}

function hearOff(until: number): void {
  session.offUntil = until;
  // This page may have begun with `enabled: false`, and another has switched the worker on.
  if (!isOff() && isActive()) relayRequests(true);
  if (isOff()) setStatus({ offlineReady: false });
}

export function onBroadcast({ data }: { data: Broadcast }): void {
  const { wakeIn, event, status, page = pageId, user, unregistered, warning, offlineChanged, refresh, echo } = data;
  hearBeaconRules(data.beaconRules);
  hearOpening(data.opening);
  hearProgress(data.download);
  if (data.offUntil !== undefined) hearOff(data.offUntil);
  if (data.left && page === pageId) session.onLeft?.(data.left);
  if (data.precache) setStatus({ precache: Object.freeze(data.precache) });
  noteOutdated(data.outdated);
  if (echo && page === pageId) tell('echo', echo);
  if (offlineChanged) checkReadiness().catch(() => {});
  if (warning) warnOnce(warning);
  if (unregistered) session.reason = 'unregistered';
  if (status && page === pageId) {
    setStatus(status);
    armRevival();
  }
  session.openWrites = data.openWrites ?? session.openWrites;
  if (data.cancelRefresh) cancelRefresh();
  if (refresh && page === pageId) void refreshForWorker();
  const isForOtherUser = user !== undefined && session.statement && session.statement.user !== user;
  if (event && page === pageId && !isForOtherUser) listeners.tell(event);
  // A `wakeIn` of 0 needs no timer, which in a background tab would be slow.
  if (wakeIn === 0 || unregistered) hello();
  else if (wakeIn) {
    clearTimeout(wakeTimer);
    wakeTimer = setTimeout(hello, wakeIn);
  }
}

export function relayRequests(mayHaveWorker: boolean): void {
  if (isRelayInstalled) return;
  isRelayInstalled = true;
  relayFetch();
  relayXhr();
  if (!mayHaveWorker) return;
  relayDroppedImages();
  relayEventSources();
  steerBeacons();
  navigator.serviceWorker.addEventListener('controllerchange', () => {
    // The worker could not be installed before, and now a later try or another tab has done it.
    if (session.reason === 'network') session.reason = 'pending';
    repeatStatement();
  });
}

export function connect(scope: string): void {
  const openChannel = (name: string): void => {
    channel?.close();
    channel = new BroadcastChannel(name);
    channel.onmessage = onBroadcast;
  };
  if (!channel) {
    navigator.serviceWorker.addEventListener('controllerchange', onControllerChange);
    navigator.serviceWorker.addEventListener('controllerchange', hello);
    navigator.serviceWorker.addEventListener('controllerchange', finishStrandedNavigation);
    for (const type of ['online', 'offline']) addEventListener(type, () => isActive() && tell('online'));
    addEventListener('pagehide', ({ persisted }) => {
      // A broadcast would evict the page from the back/forward cache.
      channel!.close();
      forgetOpening();
      if (!persisted && isActive()) tell('bye');
    });
    addEventListener('pageshow', ({ persisted }) => {
      if (!persisted) return;
      openChannel(channel!.name);
      // It has heard nothing of the pages that were visited meanwhile.
      noteOutdated(session.statement?.id);
      hello();
      // The page that was visited meanwhile may have had another `auth`, or none.
      if (isActive() && session.setup.auth) tell('configure', { auth: session.setup.auth } as Setup);
      // Any answer shows that the greeting before it has arrived.
      if (isActive() && session.statement) noteReturn(ask('stats'));
    });
  }
  if (channel?.name !== channelName(scope)) openChannel(channelName(scope));
}
