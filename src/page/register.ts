import { checkOptions, registerRules } from '../config/check.js';
import type { RegisterOptions } from '../config/options.js';
import { SteadyError } from '../core/error.js';
import { logLine } from '../listeners.js';
import type { Setup } from '../protocol/messages.js';
import { isOlder, VERSION } from '../protocol/version.js';
import { steady } from './api.js';
import { ask, sleep } from './channel.js';
import { connect, listen, relayRequests } from './connection.js';
import { controlledBy, installWorker } from './install-worker.js';
import { keepLoadedFiles } from './loaded-files.js';
import { pageState, session } from './session.js';
import type { Steady } from './steady.js';
import { confirmStatement, markHeard, repeatStatement, stateUser } from './user.js';

/** Defined by the Vite plugin. */
declare const __STEADYFETCH__: (Pick<Setup, 'dev' | 'manifest'> & { worker: string }) | undefined;

const CONTROL_MS = 5000;
/** How long the app's start waits for its files to be stored. The rest follows in the background. */
const KEEP_FILES_MS = 2000;

let stopLogging: (() => void) | undefined;
let latestCall = 0;

/**
 * Makes every request of this page robust. Resolves once the page is controlled, or with `active: false` if the
 * visitor's browser or network does not allow that. Throws only for what a developer can fix.
 */
export async function register(options: RegisterOptions = {}): Promise<Steady> {
  checkOptions(options, registerRules);
  const { worker: defaultWorker = '/steadyfetch-sw.js', ...build } =
    typeof __STEADYFETCH__ === 'object' ? __STEADYFETCH__ : {};
  const { worker = defaultWorker, scope, user, logger, attach, replace, ...config } = options;

  // A sandboxed frame throws on the mere mention of navigator.serviceWorker.
  if (!globalThis.document || globalThis.origin === 'null' || !navigator.serviceWorker) {
    session.reason = globalThis.isSecureContext === false ? 'insecure' : 'unsupported';
    return steady;
  }

  const call = ++latestCall;
  const setup: Setup = (session.setup = { ...(!attach && config), ...build });
  session.reason &&= 'pending';
  relayRequests();
  if (user !== undefined) {
    stateUser(user);
    repeatStatement();
  }
  stopLogging?.();
  stopLogging = logger && listen('*', (event) => logger(logLine(event)));

  async function takeControl(): Promise<void> {
    const registration = await (attach
      ? navigator.serviceWorker.ready
      : installWorker({ worker, scope, replace }, setup));
    await controlledBy(registration);
    if (session.reason === 'unregistered') return;
    session.registration = attach ? undefined : registration;
    connect(registration.scope);
    // A later call states a user only if it was given one: another tab may have stated a newer one since.
    const { statement } = session;
    const stated = session.reason || user !== undefined ? statement?.user : undefined;
    const answer = await ask('register', session.setup, pageState(), stated);
    // The worker that `init --remove` writes answers with nothing.
    session.reason = answer ? undefined : 'unregistered';
    session.findsUntagged = answer?.[2];
    markHeard(statement);
    if (answer && statement !== session.statement) await confirmStatement();
    const [version = VERSION, offline] = answer ?? [];
    if (isOlder(version, VERSION))
      console.warn(`steadyfetch: worker ${version} is older than page ${VERSION}. Run "npx steadyfetch init" again.`);
    if (offline) await Promise.race([keepLoadedFiles(), sleep(KEEP_FILES_MS)]);
  }

  const controlled = takeControl().catch((error) => {
    if (session.reason === 'pending' && call === latestCall)
      session.reason = error.name === 'SecurityError' ? 'unsupported' : 'network';
    if (error instanceof SteadyError) throw error;
  });
  const registered = Promise.race([controlled, sleep(CONTROL_MS)]);
  session.registered = registered.catch(() => {});
  await registered;
  return steady;
}
