import { check, matchRule, urlsRule } from '../core/config/check.js';
import { urlTest } from '../core/config/match.js';
import { settingsFrom, stated } from '../core/config/settings.js';
import { type Call, withoutFragment } from '../core/call.js';
import { MAX_DELAY } from '../core/clock.js';
import type { Listener } from '../core/events.js';
import { lastingSession } from '../core/identity/session.js';
import type { Options } from '../core/options.js';
import { createCall } from '../core/http/create-call.js';
import { createListeners, logLine } from '../listeners.js';
import type { SignIn } from '../features/sign-in/index.js';
import { systemClock } from '../system.js';
import { checkConfig, checkRequestOptions } from './check.js';
import { refuseHiddenJar, userOf } from './credentials.js';
import { createEngine, type Engine } from './engine.js';
import { verifyError } from './integrity.js';
import { extrasOf, type Input, mayHideDispatcher, payloadOf, requestFrom } from './request.js';
import { signInFor, statesOwnCredential } from './sign-in.js';
import type { ExtraInit } from './transport.js';
import type { FetchConfig, FetchOptions, SteadyFetch } from './types.js';

/** An extension that sets one of these gets an engine of its own. */
const ENGINE_KEYS = ['fetch', 'concurrency', 'maxQueue', 'cacheSize'] as const;
const UNTOUCHED = { compress: false, cache: false, dedupe: false } as const;

/** In Node a request's signal stops following the caller's once the request is collected, so its body holds on to it. */
const requestsByBody = new WeakMap<ReadableStream, Input[]>();
let lastId = 0;
let lastClient = 0;

/** The timers of time limits and slots do not keep Node running, so a request that waits for one must. */
function keepingAlive<Value>(work: Promise<Value>): Promise<Value> {
  return work.finally(systemClock.after(MAX_DELAY, () => {}));
}

function mergeHeaders(outer: FetchConfig['headers'], nearer: FetchConfig['headers']): Headers {
  const merged = new Headers(outer);
  for (const [name, value] of new Headers(nearer)) merged.set(name, value);
  return merged;
}

function assemble(config: FetchConfig, sharedEngine?: Engine, tellParent?: Listener, inherited?: SignIn): SteadyFetch {
  const { fetch, logger, maxRedirects, headers, baseUrl, auth, ...policies } = config;
  const settings = settingsFrom(policies);
  const engine = sharedEngine ?? createEngine(fetch!, settings);
  // The client's headers stay out of a refresh: they may hold the very credential that has expired.
  const signIn = auth
    ? signInFor(auth, baseUrl, assemble({ baseUrl, maxRedirects, bypass: true }, engine), engine.network)
    : inherited;
  const clientHeaders = [...new Headers(headers).keys()];
  const client = `${++lastClient}`;
  const listeners = createListeners();
  const log = createListeners();
  if (logger) log.on('*', (event) => logger(logLine(event)));
  if (tellParent) listeners.on('*', tellParent);

  const optionsOf = (request: Request, own?: FetchOptions): Options =>
    settings.optionsFor(new URL(withoutFragment(request.url)), request.method, own);

  function callOf(request: Request, given: Options, input: Input = request.url, init?: RequestInit): Call {
    const extras = extrasOf(input, init);
    const { bytes, stream } = payloadOf(request, given);
    // A stored answer would skip the check of `integrity`, and a dispatcher may add credentials of its own.
    const isPrivate = !!request.integrity || Object.keys(extras).some((key) => key !== 'priority');
    const options: Options = {
      ...given,
      ...(isPrivate && { cache: false, dedupe: false }),
      ...(stream && { attempts: 1, idempotent: false, cache: false }),
    };
    if (options.cache || options.dedupe) refuseHiddenJar(engine.fetch);
    const extraInit: ExtraInit = {
      ...extras,
      maxRedirects,
      clientHeaders,
      mayHideDispatcher: mayHideDispatcher(input),
      ...(stream && { body: stream, duplex: 'half' }),
    };
    return createCall({
      id: `${++lastId}`,
      client,
      request,
      url: new URL(withoutFragment(request.url)),
      options,
      signal: request.signal,
      session: lastingSession(async () => userOf(request)),
      body: bytes,
      extraInit,
      now: systemClock.now,
      listener(event) {
        log.tell(event);
        listeners.tell(event);
      },
    });
  }

  async function steadyFetch(input: Input, init?: RequestInit, own?: FetchOptions): Promise<Response> {
    if (own !== undefined) checkRequestOptions(own);
    const request = requestFrom(input, init, { headers, baseUrl });
    const options = optionsOf(request, own);
    if (signIn) engine.signIns.set(request, signIn);
    const isLeftAlone = options.bypass || !request.url.startsWith('http');
    const call = callOf(request, isLeftAlone ? { ...options, ...UNTOUCHED } : options, input, init);
    const answer = await keepingAlive(isLeftAlone ? engine.sendOnce(call) : engine.handle(call));
    const response = await verifyError(call, answer.response);
    if (response.body) requestsByBody.set(response.body, [input, request]);
    return response;
  }

  const members: Pick<SteadyFetch, keyof SteadyFetch> = {
    on: listeners.on,
    stats: async () => ({ ...engine.stats }),
    extend(more) {
      checkConfig(more);
      const extended = {
        ...config,
        ...stated(more),
        auth: more.auth,
        headers: mergeHeaders(config.headers, more.headers),
      };
      const sharesEngine = ENGINE_KEYS.every((key) => more[key] === undefined);
      return assemble(
        extended,
        sharesEngine ? engine : undefined,
        listeners.tell,
        statesOwnCredential(more) ? undefined : signIn,
      );
    },
    cache: {
      stats: engine.responseCache.stats,
      async clear(match) {
        if (match !== undefined) check(match, 'match', matchRule);
        await engine.responseCache.clear(match === undefined ? undefined : urlTest(match));
      },
      async add(urls) {
        check(urls, 'urls', urlsRule);
        const requests = urls.map((url) => requestFrom(url, undefined, { headers, baseUrl }));
        const calls = requests.map((request) => callOf(request, optionsOf(request)));
        await keepingAlive(Promise.all(calls.map((call) => engine.addToCache(call))));
      },
    },
  };
  return Object.assign(steadyFetch, members);
}

/** Makes a `fetch` that queues, races, retries and optionally caches, for Node and for pages without the worker. */
export function createFetch(config: FetchConfig = {}): SteadyFetch {
  checkConfig(config);
  return assemble({ ...config, fetch: config.fetch ?? globalThis.fetch });
}
