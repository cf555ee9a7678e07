// What passes between this page and the worker unasked: events, wake-up calls, and word of the page's life.
import type { Listener } from '../core/events.js';
import { createListeners } from '../listeners.js';
import { type Broadcast, channelName } from '../protocol/messages.js';
import { tell } from './channel.js';
import { relayFetch } from './relay-fetch.js';
import { relayXhr } from './relay-xhr.js';
import { isActive, pageId, pageState, session } from './session.js';
import { repeatStatement } from './user.js';

const listeners = createListeners();
let channel: BroadcastChannel | undefined;
let isRelayInstalled = false;
let wakeTimer: ReturnType<typeof setTimeout> | undefined;

function hello(): void {
  if (!isActive()) return;
  // Clear-Site-Data, for one, takes the worker away.
  if (!navigator.serviceWorker.controller) session.reason = 'unregistered';
  tell('hello', pageState());
}

export function listen(...args: [Parameters<typeof listeners.on>[0], Listener]): () => void {
  const stop = listeners.on(...args);
  session.listeningSince ??= Date.now();
  hello();
  return () => {
    stop();
    if (!listeners.any()) session.listeningSince = undefined;
    hello();
  };
}

function onBroadcast({ data: { wakeIn, event, page = pageId, user, unregistered } }: MessageEvent<Broadcast>): void {
  if (unregistered) session.reason = 'unregistered';
  const isForOtherUser = user !== undefined && session.statement && session.statement.user !== user;
  if (event && page === pageId && !isForOtherUser) listeners.tell(event);
  // A tick is answered at once, because a background tab's timers are slow.
  if (wakeIn === 0) hello();
  else if (wakeIn) {
    clearTimeout(wakeTimer);
    wakeTimer = setTimeout(hello, wakeIn);
  }
}

export function relayRequests(): void {
  if (isRelayInstalled) return;
  isRelayInstalled = true;
  relayFetch();
  relayXhr();
  navigator.serviceWorker.addEventListener('controllerchange', repeatStatement);
}

export function connect(scope: string): void {
  const openChannel = (name: string): void => {
    channel?.close();
    channel = new BroadcastChannel(name);
    channel.onmessage = onBroadcast;
  };
  if (!channel) {
    navigator.serviceWorker.addEventListener('controllerchange', hello);
    addEventListener('online', () => isActive() && tell('online'));
    addEventListener('pagehide', ({ persisted }) => {
      // A broadcast would evict the page from the back/forward cache.
      channel!.close();
      if (!persisted && isActive()) tell('bye');
    });
    addEventListener('pageshow', ({ persisted }) => {
      if (!persisted) return;
      openChannel(channel!.name);
      hello();
    });
  }
  if (channel?.name !== channelName(scope)) openChannel(channelName(scope));
}
