// What `steadyfetch init --remove` deploys. It answers no request, and unregisters itself once the outbox is empty.
// Until then it talks to pages as the usual worker does, since they must still be able to say who is signed in.
import { waitFor } from '../src/core/clock.js';
import { featuresOf } from '../src/core/plugins/extensions.js';
import { type Broadcast, channelName, PROTOCOL } from '../src/protocol/messages.js';
import { systemClock } from '../src/system.js';
import { listen, type Running } from './core/lifecycle/lifecycle.js';
import { NO_NAVIGATIONS } from './core/navigations/preload.js';
import { isPing } from './core/requests/router.js';
import { createRuntime } from './core/runtime.js';
import { scope } from './core/scope.js';
import { connectToStorage } from './core/store/database.js';
import { countUndelivered, eraseEntries, eraseWrites } from './core/store/kept.js';
import * as features from './features/index.js';

function removeSelf(): void {
  const database = connectToStorage();
  const pages = new BroadcastChannel(channelName(scope.registration.scope));
  let isLeaving = false;
  let hasLeft = false;
  let checking = Promise.resolve();

  const sayGoodbye = (): void => pages.postMessage({ unregistered: true } satisfies Broadcast);

  /** In Firefox, a worker that unregisters before this never becomes active, and its pages' requests hang. */
  async function activated(): Promise<void> {
    while (scope.registration.active?.state === 'activating') await waitFor(systemClock, 20);
  }

  async function leaveIfDone(): Promise<void> {
    // By now the scope may be a new worker's, which this one must neither unregister nor rob of its data.
    if (hasLeft) return;
    await activated();
    const undelivered = await countUndelivered(database).catch(() => undefined);
    isLeaving = !undelivered;
    // A page that calls `register` waits for control, which cannot be taken once the registration is gone.
    await scope.clients.claim().catch(() => {});
    if (undelivered) return;
    await Promise.allSettled([
      eraseEntries(database, ''),
      // An outbox that could not be counted is left alone, with the state that says whose it is.
      undelivered === 0 && eraseWrites(database),
      undelivered === 0 && database.transact(['state'], 'readwrite', (all) => all.objectStore('state').clear()),
    ]);
    await scope.registration.unregister();
    hasLeft = true;
    sayGoodbye();
  }

  const check = (): Promise<void> => (checking = checking.then(leaveIfDone, leaveIfDone));

  scope.addEventListener('message', (event) => {
    // `takeOver` is the one message that can come before this worker is in charge.
    if (event.data?.steadyfetch !== PROTOCOL || event.data.command === 'takeOver') return;
    event.waitUntil(check());
    // `check` takes control, once it is known what `register` is to be told.
    if (event.data.command === 'claim') return event.stopImmediatePropagation();
    if (!isLeaving || event.data.command !== 'register') return;
    event.stopImmediatePropagation();
    sayGoodbye();
    // With no version in the answer, `register` resolves inactive.
    event.ports[0]?.postMessage({});
  });

  const build = (): Running => createRuntime({}, { features: featuresOf(features) }, NO_NAVIGATIONS);
  const { match, handle } = listen(build, NO_NAVIGATIONS, false);

  // This may be the way out from a worker that never goes idle, so it does not wait for that.
  scope.addEventListener('install', () => void scope.skipWaiting());
  scope.addEventListener('activate', () => void check());
  scope.addEventListener('fetch', (event) => {
    if (isPing(event.request)) return event.respondWith(handle({ request: event.request, event }));
    if (isLeaving) return;
    // Asking starts the outbox, on a site that no longer calls `register`. The request stays with the browser.
    match(event);
    if (event.request.mode === 'navigate') event.waitUntil(check());
  });
  pages.onmessage = ({ data }: MessageEvent<Broadcast>) => !isLeaving && data.event?.type === 'outbox' && check();
}

// A page that can have no worker loads this file as a script.
if (!('document' in globalThis)) removeSelf();
