import { within } from '../../../src/core/clock.js';
import type { Config } from '../../../src/core/config/options.js';
import { type Message, PROTOCOL, type Reply } from '../../../src/protocol/messages.js';
import { setupFrom } from '../../../src/protocol/worker-url.js';
import { systemClock } from '../../../src/system.js';
import type { WorkerParts } from '../feature.js';
import type { NavigationPlan } from '../navigations/preload.js';
import type { Pages } from '../pages/pages.js';
import type { Handler } from '../requests/handler.js';
import { givingBackRefusedRedirects } from '../requests/refused-redirects.js';
import { scope } from '../scope.js';
import { connectToStorage } from '../store/database.js';
import type { State } from '../store/state.js';
import type { Awake } from './awake.js';
import { routePastWorker } from './static-routes.js';
import { createTakeOver } from './take-over.js';

/** The parts of a running worker that its events go to. */
export interface Running {
  state: State;
  pages: Pages;
  awake: Awake;
  features: WorkerParts[];
  router: Handler;
  obey(clientId: string, message: Message): Promise<Reply>;
}

/** Fails, and with it the installation, if the worker's Content-Security-Policy lets it fetch nothing. */
async function learnPolicy(): Promise<string> {
  // The browser has just fetched this file, and a first visit is waiting. An update has the time to make sure.
  const cache = scope.registration.active ? 'no-cache' : 'force-cache';
  const { ok, status, headers } = await fetch(location.href, { cache });
  if (!ok) throw new Error(`steadyfetch: the worker file answered ${status}.`);
  const policy = headers.get('content-security-policy') ?? '';
  const saving = connectToStorage().transact(['state'], 'readwrite', (transaction) =>
    transaction.objectStore('state').put(policy, 'policy'),
  );
  await within(systemClock, 1000, saving);
  return policy;
}

/** Listens to all but fetch events. With `takesOver`, the worker also replaces its previous version unasked. */
export function listen(build: () => Running, plan: NavigationPlan, takesOver: boolean): Handler {
  let running: Running | undefined;
  let policy: string | undefined;
  let applying: Promise<unknown> | undefined;
  const takeOver = takesOver ? createTakeOver() : undefined;

  /** A page may follow a link the moment that it is controlled, so preload comes first. */
  async function claim(): Promise<void> {
    await applying;
    await scope.clients.claim().catch(() => {});
  }

  // Not before the first event: while this worker waits, the previous one may still change what is stored.
  function start(): Running {
    running?.awake.noteEvent();
    if (running) return running;
    const { state, pages, features } = (running = build());
    if (policy !== undefined) state.values.policy = policy;
    void state.ready();
    pages.broadcast({ wakeIn: 0 });
    for (const parts of features) parts.onWake?.(false);
    return running;
  }

  async function onCommand({ source, ports: [port] }: ExtendableMessageEvent, message: Message): Promise<unknown> {
    if (message.command === 'claim') return claim();
    if (message.command === 'takeOver') return takeOver?.proceed();
    const { obey, awake } = start();
    const reply = obey((source as Client | null)?.id ?? '', message);
    if (port) {
      const pulse = setInterval(() => port.postMessage({ working: true }), 1000);
      awake.during(reply.then((answer) => (clearInterval(pulse), port.postMessage(answer))));
    }
    await awake.extension(reply);
  }

  scope.addEventListener('install', (event) =>
    event.waitUntil(
      learnPolicy().then((learned) => {
        policy = learned;
        takeOver?.begin();
      }),
    ),
  );
  scope.addEventListener('activate', (event) => {
    applying = plan.apply();
    event.waitUntil(takesOver ? claim() : applying);
  });
  scope.addEventListener('message', (event) => {
    if (event.data?.steadyfetch !== PROTOCOL) return;
    // The worker's own listeners have no use for our messages.
    event.stopImmediatePropagation();
    event.waitUntil(onCommand(event, event.data));
  });
  scope.addEventListener('sync', (event) => {
    const sync = event as ExtendableEvent & { tag: string };
    if (sync.tag.startsWith('steadyfetch-'))
      sync.waitUntil(Promise.all(start().features.map((parts) => parts.onSync?.(sync.tag))));
  });

  return givingBackRefusedRedirects({
    match: (context) => start().router.match(context),
    handle: (context) => start().router.handle(context),
  });
}

/** For a worker in which nothing else answers requests. `base` has the options that its script gives. */
export function takeCharge(build: () => Running, plan: NavigationPlan, base: Config = {}): void {
  const { match, handle } = listen(build, plan, true);
  routePastWorker({ ...base, ...setupFrom(location.href) });
  scope.addEventListener('fetch', (event) => {
    const { request } = event;
    if (match({ request, event })) event.respondWith(handle({ request, event }));
  });
}
