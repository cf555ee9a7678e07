// The ways in which a page stops being protected: it is switched off, another worker takes it, or the browser passes
// ours by.
import { SteadyError } from '../core/error.js';
import type { Setup } from '../protocol/messages.js';
import { PING_FILE } from '../protocol/tag.js';
import { ask, isKnownWorker, isStranger, workersHere } from './channel.js';
import { controlledBy } from './install-worker.js';
import { ALL_WELL, isActive, pageState, session } from './session.js';
import { setStatus } from './status.js';
import { warnOnce } from './warnings.js';

/** Under jsdom or happy-dom there is a document, and no browser behind it. */
export const isRealPage = (): boolean =>
  !!globalThis.document &&
  (!!workersHere() || (typeof isSecureContext === 'boolean' && !/jsdom|happydom/i.test(navigator.userAgent)));

/** The registration of a worker that an earlier visit has installed, once it controls this page. */
export async function findInstalled(): Promise<ServiceWorkerRegistration | undefined> {
  const registration = await workersHere()
    ?.getRegistration()
    .catch(() => undefined);
  if (!registration?.active || !(session.isAttached || isKnownWorker(registration.active))) return undefined;
  await controlledBy(registration);
  return registration;
}

/** The page stays connected, since stored writes go on and the worker must know whose turn it is. */
export async function standDown(): Promise<void> {
  try {
    await ask('standDown', pageState());
  } catch (error) {
    if (!(error instanceof SteadyError) || error.code !== 'worker-outdated') throw error;
    // The nearest that a worker of 0.1.0 has.
    await ask('configure', { bypass: true, routes: [] } satisfies Setup);
  }
}

/** Only the worker can answer this request, and the browser does not take it to the network. */
const reachesWorker = (scope: string): Promise<boolean> =>
  session.send!(scope + PING_FILE, { mode: 'same-origin', cache: 'only-if-cached' }).then(
    ({ status }) => status === 204,
    () => false,
  );

/** Chromium sends a page's requests past a worker that was stopped while it took over, until the page is reloaded. */
async function checkNewController(): Promise<void> {
  const { controller } = navigator.serviceWorker;
  const scope = await ask('pingScope');
  if (!scope || !session.send || (await reachesWorker(scope)) || (await reachesWorker(scope))) return;
  if (navigator.serviceWorker.controller !== controller) return;
  session.isBypassed = true;
  setStatus({ offlineReady: false });
  warnOnce('steadyfetch: the browser sends the requests of this page past the worker. A reload mends that.');
}

export function onControllerChange(): void {
  if (!isActive()) return;
  session.isBypassed = false;
  if (!isStranger(navigator.serviceWorker.controller)) return void checkNewController().catch(() => {});
  session.reason = 'unregistered';
  setStatus(ALL_WELL);
}
