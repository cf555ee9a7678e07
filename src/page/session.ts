// The page's standing with the worker. There is one per page, however often `register` is called.
import type { Listener } from '../core/events.js';
import { createListeners } from '../core/listeners.js';
import { type Broadcast, channelName, type PageState, type Setup } from '../protocol/messages.js';
import { pageId, tell } from './channel.js';
import { relayFetch } from './relay-fetch.js';
import { relayXhr } from './relay-xhr.js';
import type { InactiveReason } from './steady.js';

interface Session {
  reason?: InactiveReason;
  /** Absent if other code registered the worker. */
  registration?: ServiceWorkerRegistration;
  /** What the worker is told once it is reached. */
  setup: Setup;
  user?: string | null;
  listeningSince?: number;
}

export const session: Session = { reason: 'pending', setup: {} };
export const isActive = (): boolean => !session.reason;

const listeners = createListeners();
let channel: BroadcastChannel | undefined;
let wakeTimer: ReturnType<typeof setTimeout> | undefined;

export const pageState = (): PageState => ({
  page: pageId,
  listeningSince: session.listeningSince,
  hasStatedUser: session.user !== undefined,
});

function hello(): void {
  if (isActive()) tell('hello', pageState());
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

function onBroadcast({ data: { wakeIn, event, page = pageId, unregistered } }: MessageEvent<Broadcast>): void {
  if (unregistered) session.reason = 'unregistered';
  if (event && page === pageId) listeners.tell(event);
  // A tick is answered at once, because a background tab's timers are slow.
  if (wakeIn === 0) hello();
  else if (wakeIn) {
    clearTimeout(wakeTimer);
    wakeTimer = setTimeout(hello, wakeIn);
  }
}

export function connect(scope: string): void {
  const openChannel = (name: string): void => {
    channel?.close();
    channel = new BroadcastChannel(name);
    channel.onmessage = onBroadcast;
  };
  if (!channel) {
    relayFetch(isActive);
    relayXhr(isActive);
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
