import { clientsClaim } from 'workbox-core/clientsClaim.js';
import type { Config } from '../../src/config/options.js';
import { within } from '../../src/core/clock.js';
import { type Message, PROTOCOL } from '../../src/protocol/messages.js';
import { systemClock } from '../../src/system.js';
import { SYNC_TAG } from '../outbox/intake.js';
import { connectToStorage, createRuntime, type Runtime } from '../runtime.js';
import { scope } from '../scope.js';
import { obey } from '../pages/commands.js';
import { createRequests, type Requests } from '../requests/requests.js';
import { createTakeOver } from './take-over.js';

/** A route for Workbox's and Serwist's routers. */
export interface Handler {
  /** Whether steadyfetch takes this request. It also notes the writes that it does not take. */
  match(context: { request: Request }): boolean;
  handle(context: { request: Request; event: ExtendableEvent }): Promise<Response>;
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
export function listen(config: Config, takesOver: boolean): Handler {
  let running: { runtime: Runtime; requests: Requests } | undefined;
  let policy: string | undefined;
  const takeOver = takesOver ? createTakeOver() : undefined;

  // Not before the first event: while this worker waits, the previous one may still change what is stored.
  function start(): NonNullable<typeof running> {
    running?.runtime.awake.stir();
    if (running) return running;
    const runtime = createRuntime(config);
    if (policy !== undefined) runtime.state.values.policy = policy;
    void runtime.state.ready();
    runtime.pages.broadcast({ wakeIn: 0 });
    runtime.awake.during(runtime.outbox.run());
    return (running = { runtime, requests: createRequests(runtime) });
  }

  async function onCommand({ source, ports: [port] }: ExtendableMessageEvent, message: Message): Promise<unknown> {
    if (message.command === 'claim') return scope.clients.claim().catch(() => {});
    if (message.command === 'takeOver') return takeOver?.proceed();
    const { runtime, requests } = start();
    const reply = obey(runtime, requests, (source as Client | null)?.id ?? '', message);
    if (port) {
      const pulse = setInterval(() => port.postMessage({ working: true }), 1000);
      runtime.awake.during(reply.then((answer) => (clearInterval(pulse), port.postMessage(answer))));
    }
    await runtime.awake.extension(reply);
  }

  scope.addEventListener('install', (event) =>
    event.waitUntil(
      learnPolicy().then((learned) => {
        policy = learned;
        takeOver?.begin();
      }),
    ),
  );
  scope.addEventListener('message', (event) => {
    if (event.data?.steadyfetch !== PROTOCOL) return;
    // The worker's own listeners have no use for our messages.
    event.stopImmediatePropagation();
    event.waitUntil(onCommand(event, event.data));
  });
  scope.addEventListener('sync', (event) => {
    const sync = event as ExtendableEvent & { tag: string };
    if (sync.tag !== SYNC_TAG) return;
    // A rejection asks the browser for another sync later.
    const sending = start().runtime.outbox.run();
    sync.waitUntil(
      sending.then((stillWaiting) => stillWaiting && Promise.reject(new Error('steadyfetch: writes still wait.'))),
    );
  });

  return {
    match: ({ request }) => start().requests.takes(request),
    handle: ({ request, event }) => start().requests.answer(request, event),
  };
}

export function takeCharge(config: Config): void {
  const { match, handle } = listen(config, true);
  clientsClaim();
  scope.addEventListener('fetch', (event) => {
    const { request } = event;
    if (match({ request })) event.respondWith(handle({ request, event }));
  });
}
