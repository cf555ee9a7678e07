import type { CachePlan, Options } from '../options.js';
import { type AuthRules, authRules, type AuthScope } from './auth.js';
import { urlTest } from './match.js';
import type { Config, RequestOptions } from './options.js';
import { RETRIED_STATUSES } from './statuses.js';

export interface Settings {
  concurrency: number | 'auto';
  maxQueue: number;
  cacheSize: number;
  outboxSize: number;
  waitForNetwork: number | false;
  auth?: AuthRules;
  optionsFor(url: URL, method: string, own?: RequestOptions): Options;
}

export const NETWORK_FIRST: CachePlan = {
  strategy: 'network-first',
  maxAge: Infinity,
  networkTimeout: 3000,
  post: false,
};

const DEFAULTS: Options = {
  attempts: 4,
  race: 'auto',
  timeout: false,
  deadline: false,
  retry: {
    enabled: true,
    statuses: RETRIED_STATUSES,
    backoff: 50,
    maxBackoff: 2500,
    maxRetryAfter: 10000,
  },
  waitForNetwork: 15_000,
  idempotencyKey: false,
  priority: 'auto',
  dedupe: false,
  maxResponseSize: false,
  resume: false,
  compress: false,
  cache: false,
  cacheIsSpecific: false,
  outbox: false,
};

/** Drops keys that are `undefined`, which would otherwise hide an outer value. */
export const stated = <Value extends object>(value: Value): Value =>
  Object.fromEntries(Object.entries(value).filter(([, item]) => item !== undefined)) as Value;

function cachePlan(cache: NonNullable<RequestOptions['cache']>): CachePlan | false {
  if (typeof cache === 'boolean') return cache && NETWORK_FIRST;
  return { ...NETWORK_FIRST, ...(typeof cache === 'string' ? { strategy: cache } : stated(cache)) };
}

function layer(outer: Options, nearer?: RequestOptions): Options {
  if (!nearer) return outer;
  const { retry, cache, outbox, ...plain } = stated(nearer);
  return {
    ...outer,
    ...plain,
    ...(retry !== undefined && { retry: { ...outer.retry, ...(retry && stated(retry)), enabled: !!retry } }),
    ...(cache !== undefined && { cache: cachePlan(cache), cacheIsSpecific: true }),
    ...(outbox !== undefined && { outbox: outbox && { ...outer.outbox, ...(outbox !== true && stated(outbox)) } }),
  };
}

/** `home` is the page's origin. With `guardThirdParties`, top-level options that alter a request stay at home. */
export function settingsFrom(
  config: Config & { auth?: AuthScope },
  home?: string,
  guardThirdParties = false,
): Settings {
  const {
    concurrency = 'auto',
    maxQueue = 5000,
    cacheSize = 100e6,
    outboxSize = 100e6,
    routes = [],
    auth,
    ...topLevel
  } = config;
  const atHome: Options = { ...layer(DEFAULTS, topLevel), cacheIsSpecific: false };
  const abroad: Options = { ...atHome, outbox: false, idempotencyKey: false, compress: false, mirrors: undefined };
  const compiled = routes.map(({ match, methods, ...options }) => ({
    covers: urlTest(match, home),
    methods: methods?.map((method) => method.toUpperCase()),
    options,
  }));

  return {
    concurrency,
    maxQueue,
    cacheSize,
    outboxSize,
    waitForNetwork: atHome.waitForNetwork,
    auth: auth && authRules(auth, home),
    optionsFor(url, method, own) {
      const route = compiled.find(
        ({ covers, methods }) => (methods?.includes(method.toUpperCase()) ?? true) && covers(url),
      );
      return layer(layer(guardThirdParties && url.origin !== home ? abroad : atHome, route?.options), own);
    },
  };
}
