import { type Call, withoutFragment } from '../core/call.js';
import { MAX_DELAY } from '../core/clock.js';
import { check, matchRule, textRule } from '../core/config/check.js';
import { settingsFrom, stated } from '../core/config/settings.js';
import type { Listener, SteadyEvent } from '../core/events.js';
import type { Commander } from '../core/feature.js';
import { createCall } from '../core/http/create-call.js';
import type { Auth } from '../core/identity/auth.js';
import { lastingSession } from '../core/identity/session.js';
import type { Options } from '../core/options.js';
import { onAbort, untilAborted } from '../core/signals.js';
import { createListeners, logLine } from '../listeners.js';
import {
  checkDownload,
  type DownloadOptions,
  isRequest,
  type Listed,
  partsOfRequest,
  reporterTo,
} from '../protocol/download.js';
import { systemClock } from '../system.js';
import { authFrom, statesOwnCredential } from './auth.js';
import { checkConfig, checkRequestOptions } from './check.js';
import { refuseHiddenJar, userOf } from './credentials.js';
import { createEngine, type Engine } from './engine.js';
import { verifyError } from './integrity.js';
import { pageUrl } from './page.js';
import { extrasOf, type Input, mayHideDispatcher, payloadOf, requestFrom } from './request.js';
import type { ExtraInit } from './transport.js';
import type { FetchConfig, FetchOptions, SteadyFetch } from './types.js';

/** An extension that sets one of these gets an engine of its own. */
const ENGINE_KEYS = ['fetch', 'concurrency', 'maxQueue', 'cacheSize', 'plugins'] as const;
const UNTOUCHED = { compress: false, cache: false, dedupe: false } as const;

/** In Node a request's signal stops following the caller's once the request is collected, so its body holds on to it. */
const requestsByBody = new WeakMap<ReadableStream, Input[]>();
let lastId = 0;
let lastClient = 0;

/** The timers of time limits and slots do not keep Node running, so a request that waits for one must. */
function keepingAlive<Value>(work: Promise<Value>): Promise<Value> {
  return work.finally(systemClock.after(MAX_DELAY, () => {}));
}

/** The function that one is an extension of, whose listeners hear of its requests too. */
interface Parent {
  tell: Listener;
  hearsBodies(): boolean;
}

function mergeHeaders(outer: FetchConfig['headers'], nearer: FetchConfig['headers']): Headers {
  const merged = new Headers(outer);
  for (const [name, value] of new Headers(nearer)) merged.set(name, value);
  return merged;
}

function assemble(config: FetchConfig, sharedEngine?: Engine, parent?: Parent, inherited?: Auth): SteadyFetch {
  const { fetch, logger, maxRedirects, headers, baseUrl, auth, plugins, ...policies } = config;
  const settings = settingsFrom(policies);
  const engine = sharedEngine ?? createEngine(fetch!, settings, plugins);
  // The client's headers stay out of a refresh: they may hold the very credential that has expired.
  const signIn = auth ? authFrom(auth, baseUrl, assemble({ baseUrl, maxRedirects, bypass: true }, engine)) : inherited;
  const clientHeaders = [...new Headers(headers).keys()];
  const client = `${++lastClient}`;
  const listeners = createListeners();
  const log = createListeners();
  if (logger) log.on('*', (event) => logger(logLine(event)));
  const hearsBodies = (): boolean => !!logger || listeners.hearBodies() || !!parent?.hearsBodies();
  function tell(event: SteadyEvent): void {
    parent?.tell(event);
    listeners.tell(event);
  }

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
      isBodyWatched: hearsBodies,
      listener(event) {
        log.tell(event);
        tell(event);
      },
    });
  }

  async function steadyFetch(input: Input, init?: RequestInit, own?: FetchOptions): Promise<Response> {
    if (own !== undefined) checkRequestOptions(own);
    const request = requestFrom(input, init, { headers, baseUrl });
    const options = optionsOf(request, own);
    const isLeftAlone = options.bypass || !request.url.startsWith('http');
    const call = callOf(request, isLeftAlone ? { ...options, ...UNTOUCHED } : options, input, init);
    if (signIn) engine.auths.set(call.session, signIn);
    const answer = await keepingAlive(isLeftAlone ? engine.sendOnce(call) : engine.handle(call));
    const response = await verifyError(call, answer.response);
    if (response.body) requestsByBody.set(response.body, [input, request]);
    return response;
  }

  const commander: Commander = {
    clientId: client,
    session: lastingSession(),
    callFor(url, init) {
      const request = requestFrom(url, init, { headers, baseUrl });
      const call = callOf(request, optionsOf(request));
      if (signIn) engine.auths.set(call.session, signIn);
      return call;
    },
  };

  async function addToCache(list: readonly Listed[], options: DownloadOptions = {}): Promise<void> {
    const base = baseUrl ? new URL(baseUrl, pageUrl()) : pageUrl();
    checkDownload(list, options, base);
    const { name, signal = new AbortController().signal } = options;
    const wanted = await Promise.all(
      list.map((item) => partsOfRequest(isRequest(item) ? item : new Request(new URL(item, base)))),
    );
    signal.throwIfAborted();
    const id = `${++lastId}`;
    const download = engine.features.handlerOf('cacheDownload', {
      ...commander,
      reporterFor: () => reporterTo(options),
    })!;
    const stopListening = onAbort(signal, () => engine.features.handlerOf('cacheStop', commander)!(id));
    await keepingAlive(untilAborted(Promise.resolve(download(id, wanted, name, true)), signal)).finally(stopListening);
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
        { tell, hearsBodies },
        statesOwnCredential(more) ? undefined : signIn,
      );
    },
    cache: {
      stats: async () => engine.features.handlerOf('cacheStats', commander)!(),
      async clear(match) {
        if (match !== undefined) check(match, 'match', matchRule);
        await engine.features.handlerOf('cacheClear', commander)!(match);
      },
      add: addToCache,
      downloads: async () => engine.features.handlerOf('cacheDownloads', commander)!(),
      async remove(name) {
        check(name, 'name', textRule);
        await engine.features.handlerOf('cacheRemove', commander)!(name);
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
