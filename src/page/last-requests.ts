// Steers beacons and `keepalive` requests past the worker, or to its outbox. src/protocol/static-routes.ts says why.
import { urlTest } from '../core/config/match.js';
import type { Config } from '../core/config/options.js';
import { isSafe } from '../core/http/methods.js';
import { TO_NETWORK, TO_WORKER } from '../protocol/static-routes.js';
import { TAG_MARK, tagOf } from '../protocol/tag.js';
import { tell } from './channel.js';
import { movedTo } from './late-writes.js';
import { session } from './session.js';

/** Known once a worker with static routes has told them. */
let workersRules: Config | undefined;
let isHidingPage = false;

export function hearBeaconRules(rules?: Config): void {
  workersRules = rules ?? workersRules;
}

const isLeaving = (): boolean => isHidingPage || document.hidden;

/** With none, requests go as the app made them. A page that leaves before it has heard goes by its own options. */
const knownRules = (): Config | undefined =>
  workersRules ??
  (isLeaving() && session.reason === 'pending' && !session.isAttached && navigator.serviceWorker?.controller
    ? session.setup
    : undefined);

/** Whether the worker takes this beacon or `keepalive` write, or else `no-cors` POST, under these options. */
function isTakenUnder(config: Config, url: URL, method: string, keepalive?: boolean): boolean {
  const own = tagOf(url.hash).options;
  const plain = new URL(url.href.split('#')[0]!);
  const route = config.routes?.find(
    ({ match, methods }) =>
      (methods?.some((name) => name.toUpperCase() === method) ?? true) && urlTest(match, origin)(plain),
  );
  const outbox = own?.outbox ?? route?.outbox ?? (url.origin === origin && config.outbox);
  const bypass = own?.bypass ?? route?.bypass ?? config.bypass;
  return !bypass && (!!outbox || (bypass === false && !keepalive));
}

type Traits = Partial<Pick<Request, 'method' | 'mode' | 'keepalive'>>;

/** Gives the URL with the fragment that steers it, if it needs one. `mayMark`: whether it may get `TO_NETWORK`. */
function steer(address: string, { method = 'GET', mode, keepalive }: Traits, mayMark: boolean): string | undefined {
  method = method.toUpperCase();
  const isRoutedPast = method === 'POST' && mode === 'no-cors';
  const rules = knownRules();
  if (!rules || !(keepalive || isRoutedPast) || !URL.canParse(address, document.baseURI)) return undefined;
  const url = new URL(address, document.baseURI);
  const isWrite = !isSafe(method);
  const mayBeTaken = isWrite && (url.origin === origin || mode !== 'no-cors');
  // The worker may not have answered this page's `configure` yet, and this page does not know another's.
  if (mayBeTaken && [rules, session.setup].some((config) => isTakenUnder(config, url, method, keepalive)))
    return isRoutedPast && !address.includes(TAG_MARK) ? `${url}#${TO_WORKER}` : undefined;
  // The cache, and a write that is being retried, still have to know of it.
  if (isWrite && (mayMark || isRoutedPast)) tell('writing', url.href, method);
  return mayMark && /^http/.test(url.protocol) ? `${url}#${TO_NETWORK}` : undefined;
}

/** A fragment would show to an earlier wrapper, so there it is added only when the request is at stake. */
const mayMarkFor = (send: unknown): boolean => isLeaving() || /^function \w+\(\) {\s+\[native/.test(`${send}`);

/** Unlike `blob()`, this needs no further task for a body in the page's memory, and a page that is leaving has none. */
async function readAtOnce(body: ReadableStream<Uint8Array<ArrayBuffer>>): Promise<Blob> {
  const reader = body.getReader();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  for (let chunk; (chunk = (await reader.read()).value);) chunks.push(chunk);
  return new Blob(chunks);
}

export function steeringLastRequests(beneath: typeof fetch): typeof fetch {
  const send = beneath.bind(globalThis);
  return (input, init) => {
    if (!input || !knownRules()) return send(input, init);
    const request = (input as Request).url === undefined ? undefined : (input as Request);
    const { method = request?.method, mode = request?.mode, keepalive = request?.keepalive } = init ?? {};
    if (!keepalive && mode !== 'no-cors') return send(input, init);
    const hasOwnBody = !!request?.body && !init?.body;
    // The browser says what is wrong with it.
    if (hasOwnBody && (request.bodyUsed || request.body.locked)) return send(input, init);
    const mayMark = !!keepalive && (hasOwnBody ? isLeaving() : mayMarkFor(beneath));
    const address = request?.url ?? `${input}`;
    const url = steer(address, { method: method && `${method}`, mode, keepalive }, mayMark);
    if (!url) return send(request || input instanceof URL ? input : address, init);
    if (!hasOwnBody) return send(request ? movedTo(url, request) : url, init);
    return readAtOnce(request.body).then((body) => send(movedTo(url, request, body), init));
  };
}

export function steerBeacons(): void {
  addEventListener('pagehide', () => (isHidingPage = true), true);
  addEventListener('pageshow', () => (isHidingPage = false), true);
  const { prototype } = Navigator;
  const beneath = prototype.sendBeacon;
  // A visitor can switch beacons off.
  if (!beneath) return;
  prototype.sendBeacon = function sendBeacon(this: Navigator, ...args) {
    if (args.length && knownRules()) {
      const address = `${args[0]}`;
      // Only a Blob can have a type that calls for CORS.
      const isPlain = /^(text\/plain|multipart\/form-data|application\/x-www-form-urlencoded|$)/.test(
        (args[1] as Blob | undefined)?.type ?? '',
      );
      const traits: Traits = { method: 'POST', mode: isPlain ? 'no-cors' : 'cors', keepalive: true };
      args[0] = steer(address, traits, mayMarkFor(beneath)) ?? address;
    }
    return beneath.apply(this, args);
  };
}
