import { invalid } from '../core/config/check.js';
import type { RegisterOptions } from '../core/config/options.js';
import { SteadyError } from '../core/error.js';
import { mayConnect } from '../protocol/csp.js';
import { message, type Setup } from '../protocol/messages.js';
import { withTag } from '../protocol/tag.js';
import { SETUP_PARAMETER, withSetup } from '../protocol/worker-url.js';
import { absolute, sleep } from './channel.js';
import { session } from './session.js';
import { trustedUrl } from './trusted-url.js';

/** How long `register` waits for a worker with new options to take over from one that already has them by message. */
const SWAP_MS = 1000;

const workerOf = (registration?: ServiceWorkerRegistration): ServiceWorker | null | undefined =>
  registration?.installing ?? registration?.waiting ?? registration?.active;

const pathOf = (url: string): string => url.split(/[?#]/)[0]!;

export const scopeOf = (worker: URL, given?: string): string => (given ? absolute(given) : new URL('.', worker)).href;

const scopeError = (problem: string): SteadyError =>
  new SteadyError(
    'worker-scope',
    problem,
    'Serve the worker from a folder above the page, or send Service-Worker-Allowed and set scope.',
  );

const notFound = (url: URL, answer: string): SteadyError =>
  new SteadyError(
    'worker-not-found',
    `The worker file ${url} answered ${answer}.`,
    'Run "npx steadyfetch init public" or add the Vite plugin; set worker to its absolute path.',
  );

/**
 * Finds what a developer can fix, which the browser's own errors do not tell from a network fault. Resolves with
 * whether the file has a CSP.
 */
async function inspect(url: URL, scope: string): Promise<boolean> {
  const response = await session.send!(withTag(url.href, { options: { bypass: true } }), {
    cache: 'no-cache',
    redirect: 'manual',
  });
  const { status, headers } = response;
  const type = headers.get('content-type');
  if (status >= 500 || status === 408 || status === 429) throw status;
  if (!response.ok || !/script/.test(type!)) throw notFound(url, status ? `${status} ${type}` : 'with a redirect');
  if (!scope.startsWith(new URL(headers.get('service-worker-allowed') ?? '.', url).href)) {
    throw scopeError(`The scope ${scope} is above the worker file ${url}.`);
  }
  const csp = headers.get('content-security-policy');
  if (csp && !mayConnect(csp, url, url.origin)) {
    throw new SteadyError(
      'worker-csp',
      `${url} may not fetch its own origin under "${csp}".`,
      "Add connect-src 'self' to that file's CSP.",
    );
  }
  return !!csp;
}

/** Resolves once the registration's active worker controls this page. */
export async function controlledBy(registration: ServiceWorkerRegistration, outgoing?: unknown): Promise<void> {
  const workers = navigator.serviceWorker;
  while (!workers.controller || workers.controller === outgoing || workers.controller !== registration.active) {
    // After a hard reload the worker is active, yet does not control the page.
    // A message to a worker that is being replaced would put off its end.
    if (registration.active !== outgoing) registration.active?.postMessage(message('claim'));
    const worker = workerOf(registration);
    if (!worker || worker === outgoing) throw new Error('The worker failed to install');
    await new Promise((changed) => {
      workers.addEventListener('controllerchange', changed, { once: true });
      worker.addEventListener('statechange', changed, { once: true });
    });
  }
}

/** Looks for a new version of the worker. Resolves with whether there is one, once that controls this page. */
export async function isReplaced(registration: ServiceWorkerRegistration): Promise<boolean> {
  const outgoing = navigator.serviceWorker.controller;
  await registration.update().catch(() => {});
  if (workerOf(registration) === outgoing) return false;
  await controlledBy(registration, outgoing);
  return true;
}

/** Runs a first installation, and looks for the reason only if that fails. */
async function explainingFailure<Value>(url: URL, scope: string, install: () => Promise<Value>): Promise<Value> {
  let directive: string | undefined;
  const onViolation = ({ disposition, blockedURI, sample, effectiveDirective }: SecurityPolicyViolationEvent): void => {
    const isOurs = blockedURI.startsWith(pathOf(url.href)) || sample.startsWith('ServiceWorker');
    if (isOurs && disposition === 'enforce') directive ??= effectiveDirective;
  };
  addEventListener('securitypolicyviolation', onViolation);
  try {
    return await install();
  } catch (cause) {
    const [inspection] = await Promise.allSettled([inspect(url, scope)]);
    if (directive && directive !== 'connect-src') {
      throw new SteadyError(
        'worker-csp',
        `The page's CSP forbids the worker ${url} under ${directive}.`,
        "Allow worker-src 'self', and steadyfetch in any trusted-types list.",
      );
    }
    if (inspection.status === 'rejected') throw inspection.reason;
    throw Object.assign(new Error(), { name: (cause as Error).name, cause });
  } finally {
    removeEventListener('securitypolicyviolation', onViolation);
  }
}

interface Installed {
  registration: ServiceWorkerRegistration;
  /** Takes the worker's word on whether it has a CSP. The earliest of 0.1.0 give none. */
  notePolicy(hasPolicy?: boolean): Promise<void>;
}

/**
 * Registers the worker and waits for control. Any error but a `SteadyError` is the visitor's own trouble. It has a
 * `cause` if the installation failed though the file is served as it should be.
 */
export async function installWorker(
  { worker, scope: givenScope, replace }: RegisterOptions & { worker: string | URL },
  setup: Setup,
): Promise<Installed> {
  const workers = navigator.serviceWorker;
  const url = absolute(worker);
  const scope = scopeOf(url, givenScope);
  if (url.origin !== location.origin) throw invalid('worker', "a URL on the page's origin", worker);

  const existing = await workers.getRegistration();
  const existingUrl = workerOf(existing)?.scriptURL ?? '';
  const isSameFile = pathOf(existingUrl) === pathOf(url.href);
  if (existingUrl && !isSameFile && !existingUrl.includes(SETUP_PARAMETER) && !replace) {
    throw new SteadyError(
      'worker-conflict',
      `This page already has the service worker ${existingUrl}.`,
      'Call install() from steadyfetch/sw in it and pass attach: true, or pass replace: true.',
    );
  }

  if (!location.href.startsWith(scope)) throw scopeError(`The page ${location.href} is outside the scope ${scope}.`);

  // A returning visit needs no network.
  const isInstalled = isSameFile && existing!.scope === scope && existing!.active;
  // A worker that is there already is not given up for a mistake.
  const mustInspect = !isInstalled && existing?.active;
  setup.csp = (mustInspect ? await inspect(url, scope) : existingUrl.includes('%22csp%22')) || undefined;
  async function registerWorker(): Promise<ServiceWorkerRegistration> {
    const registration = await workers.register(trustedUrl(withSetup(url, setup)), { scope });
    // Playwright's `serviceWorkers: 'block'` puts a function in its place that does nothing.
    if (!registration) throw new DOMException('Service workers are blocked.', 'NotSupportedError');
    return registration;
  }

  async function takeOver(registration: ServiceWorkerRegistration): Promise<ServiceWorkerRegistration> {
    registration.waiting?.postMessage(message('takeOver'));
    await controlledBy(registration, !isSameFile && existing?.active);
    return registration;
  }

  async function install(): Promise<ServiceWorkerRegistration> {
    const registration = await registerWorker();
    // A narrower scope would keep the page.
    if (existing && existing.scope.length > scope.length) await existing.unregister();
    return takeOver(registration);
  }

  if (isInstalled && existingUrl !== withSetup(url, setup).href) {
    const swapped = new Promise((changed) => workers.addEventListener('controllerchange', changed, { once: true }));
    await Promise.race([
      registerWorker().then(
        () => swapped,
        () => {},
      ),
      sleep(SWAP_MS),
    ]);
  }
  return {
    registration: await (isInstalled ? takeOver(existing!) : explainingFailure(url, scope, install)),
    async notePolicy(hasPolicy) {
      if (setup.csp || !(hasPolicy ?? (!isInstalled && (await inspect(url, scope))))) return;
      // Only by its URL can a restarted worker know in time that it has one.
      setup.csp = true;
      await registerWorker();
    },
  };
}
