import { checkOptions, registerRules } from '../core/config/check.js';
import type { RegisterOptions } from '../core/config/options.js';
import { SteadyError } from '../core/error.js';
import { deferred } from '../core/signals.js';
import { logLine } from '../listeners.js';
import { offer } from '../protocol/companions.js';
import type { Setup } from '../protocol/messages.js';
import { isOlder, VERSION } from '../protocol/version.js';
import { steady } from './api.js';
import { buildFacts } from './build-facts.js';
import { checkIgnoredHeaders } from './cache.js';
import { absolute, ask, askWhenReady, errorOf, sleep, workersHere } from './channel.js';
import { connect, inspect, listen, onBroadcast, relayRequests } from './connection.js';
import { runInPage } from './in-page.js';
import { controlledBy, installWorker, isReplaced, scopeOf } from './install-worker.js';
import { keepLoadedFiles } from './offline.js';
import { assertOutboxServed, isOutboxUnserved } from './outbox.js';
import { plain } from './plain.js';
import { isActive, pageState, session } from './session.js';
import { findInstalled, isRealPage, standDown } from './standing.js';
import type { Steady } from './steady.js';
import { confirmStatement, markHeard, repeatStatement, stateUser } from './user.js';

const CONTROL_MS = 5000;
/** How long after `register` an early request that failed may wait to be retried: the usual wait for the network. */
const HAND_OVER_MS = 15_000;
/** How long the app's start waits for its files to be stored. The rest follows in the background. */
const KEEP_FILES_MS = 2000;
const FIRST_BACKOFF_MS = 1000;
const LONGEST_BACKOFF_MS = 60_000;
/** A file that is served well, and still fails this often, is not failing for the network's sake. */
const FAILED_INSTALLS = 3;

const RUN_INIT = 'Run "npx steadyfetch init" again';

let stopLogging: (() => void) | undefined;
let latestCall = 0;

const warn = (text: string): void => console.warn(`steadyfetch: ${text}`);
/** Said once, however often `register` is called. */
const warnOfIgnoredAuth = (): void =>
  onBroadcast({ data: { warning: `steadyfetch: the worker file is too old for auth. ${RUN_INIT}.` } });

/** Installs nothing. A worker that is there is told, and stays in touch for the sake of the writes that it has stored. */
async function switchOff(isCurrent: () => boolean): Promise<Steady> {
  async function tellWorker(earlier?: Promise<unknown>): Promise<void> {
    await earlier;
    const registration = await findInstalled();
    if (!isCurrent()) return;
    if (!registration) return void (session.reason = 'disabled');
    session.registration = session.isAttached ? undefined : registration;
    connect(registration.scope);
    session.reason = undefined;
    await standDown();
    if (session.statement && isActive()) await confirmStatement();
  }
  const telling = tellWorker(session.registered).catch((error) => warn(`the worker was not switched off: ${error}`));
  await (session.registered = Promise.race([telling, sleep(CONTROL_MS)]));
  return steady;
}

/**
 * Makes every request of this page robust. It need not be awaited. Resolves once the page is controlled, or with
 * `active: false` if the visitor's browser or network does not allow that. Throws only for what a developer can fix.
 */
export async function register(options: RegisterOptions = {}): Promise<Steady> {
  checkOptions(options, registerRules);
  if (!isRealPage()) {
    session.reason = 'unsupported';
    return steady;
  }
  checkIgnoredHeaders(options, options.user);

  const { worker: defaultWorker, ...build } = buildFacts();
  const { worker = defaultWorker, scope, user, logger, attach, replace, auth, enabled = true, ...config } = options;
  const call = ++latestCall;
  const isCurrent = (): boolean => call === latestCall && session.reason !== 'unregistered';
  const setup: Setup = (session.setup = { ...(!attach && plain(config)), ...build });
  if (auth) setup.auth = plain({ match: auth.match, statuses: auth.statuses });
  session.auth = auth && [auth, (input, init) => steady.fetch(input, init, { bypass: true })];
  const mayHaveWorker = !!workersHere() && !session.inPage;
  if (!enabled) session.offUntil = Infinity;
  else if (session.offUntil === Infinity) session.offUntil = 0;
  session.reason &&= mayHaveWorker ? 'pending' : isSecureContext ? 'unsupported' : 'insecure';
  session.isAttached = attach;
  session.worker = mayHaveWorker && !attach ? absolute(worker) : undefined;
  session.scope = session.worker && scopeOf(session.worker, scope);
  if (enabled) relayRequests(mayHaveWorker);
  offer({ steady, inspect, ask: askWhenReady, setup: () => session.setup });
  if (user !== undefined) {
    stateUser(user);
    repeatStatement();
  }
  stopLogging?.();
  stopLogging = logger && listen('*', (event) => logger(logLine(event)));

  if (!enabled) return switchOff(() => call === latestCall);

  const handOver = deferred();
  const firstFailure = deferred();
  const waiting = (session.handOver = Promise.race([handOver.promise, sleep(HAND_OVER_MS)]).then(() => {
    if (session.handOver === waiting) session.handOver = undefined;
  }));

  async function takeControl(): Promise<void> {
    const installed = attach ? undefined : await installWorker({ worker, scope, replace }, setup);
    const registration = installed?.registration ?? (await navigator.serviceWorker.ready);
    await controlledBy(registration);
    if (session.reason === 'unregistered') return;
    session.registration = installed?.registration;
    connect(registration.scope);
    // A later call states a user only if it was given one: another tab may have stated a newer one since.
    const { statement } = session;
    const stated = session.reason || user !== undefined ? statement?.user : undefined;
    const answer = await ask('register', session.setup, pageState(), stated);
    // The worker that `init --remove` writes answers with nothing.
    session.reason = answer ? undefined : 'unregistered';
    session.findsUntagged = answer?.[2];
    session.clientId = answer?.[8];
    if (isCurrent()) session.offUntil = answer?.[9] ?? 0;
    session.ignoresOutboxOptions = answer && !answer[7];
    if (stated !== undefined) markHeard(statement, answer?.[5]);
    if (answer && statement !== session.statement) await confirmStatement();
    handOver.resolve();
    const [version = VERSION, offline, , hasPolicy, renews, , missing] = answer ?? [];
    if (auth && answer && !renews) warnOfIgnoredAuth();
    else if (isOlder(version, VERSION)) warn(`worker ${version} is older than page ${VERSION}. ${RUN_INIT}.`);
    if (isCurrent()) installed?.notePolicy(hasPolicy).catch(() => {});
    // The deploy that brought an option may bring a worker that can serve it, too.
    if ((missing || isOutboxUnserved(setup)) && (await isReplaced(registration))) return takeControl();
    if (missing) throw errorOf(missing);
    assertOutboxServed(setup);
    if (offline) await Promise.race([keepLoadedFiles(), sleep(KEEP_FILES_MS)]);
  }

  async function doWithoutWorker(): Promise<void> {
    // The site's own worker has no pipeline for a page.
    if (attach) return;
    if (!(await runInPage(absolute(worker))))
      warn(`there is no worker here, and ${worker} did not run in the page. ${RUN_INIT}, and allow it in script-src.`);
    else if (auth && session.inPage && !session.inPage.renews) warnOfIgnoredAuth();
    else if (!isSecureContext && call === 1) warn('only fetch is protected on an insecure page. Serve it over HTTPS.');
  }

  async function keepTrying(): Promise<void> {
    let failedInstalls = 0;
    for (let backoff = FIRST_BACKOFF_MS; isCurrent(); backoff = Math.min(2 * backoff, LONGEST_BACKOFF_MS)) {
      try {
        return await takeControl();
      } catch (error) {
        const { name, cause, code } = Object(error) as SteadyError;
        if (code === 'worker-silent') continue;
        const isRefused = /^(Security|NotSupported)Error/.test(name);
        // A server's passing error page can be refused in the same words as blocked storage.
        if (isRefused && cause && !failedInstalls++) continue;
        if (session.reason === 'pending' && isCurrent()) session.reason = isRefused ? 'unsupported' : 'network';
        if (error instanceof SteadyError) throw error;
        if (!session.reason || !isCurrent()) return;
        if (isRefused) return doWithoutWorker();
        if (cause && ++failedInstalls === FAILED_INSTALLS) return warn(`${worker} failed: ${cause}. ${RUN_INIT}.`);
      }
      firstFailure.resolve();
      await new Promise((due) => {
        setTimeout(due, backoff * (1 + Math.random() / 2));
        addEventListener('online', due, { once: true });
      });
    }
  }

  // A later call has a hand-over of its own, which this one's requests wait for.
  const working = (mayHaveWorker ? keepTrying() : doWithoutWorker()).finally(() => {
    void Promise.resolve(call !== latestCall && session.handOver).then(() => handOver.resolve());
  });
  const registered = Promise.race([working, firstFailure.promise, sleep(CONTROL_MS)]);
  session.registered = registered.catch(() => {});
  await registered;
  // A mistake that is found from now on has no promise left to reject.
  working.catch(console.error);
  if (attach && session.reason === 'pending')
    warn('no worker has answered yet. Register yours first, and call install() from steadyfetch/sw in it.');
  return steady;
}
