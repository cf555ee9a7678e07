// The static routes that let a page's last requests outlive it. src/protocol/static-routes.ts says why.
import type { Config, Match, RequestOptions } from '../../../src/core/config/options.js';
import { beaconRules, TO_NETWORK } from '../../../src/protocol/static-routes.js';
import type { Pages } from '../pages/pages.js';
import { scope } from '../scope.js';

interface StaticRoute {
  condition: { urlPattern?: Record<string, string>; requestMethod?: string; requestMode?: RequestMode };
  source: 'network' | 'fetch-event';
}

type InstallEvent = ExtendableEvent & { addRoutes?(routes: StaticRoute[]): Promise<void> };

/** Chromium refuses more than 255 routes. */
const MOST_PREFIXES = 200;
/** A pattern that names no origin would get the worker's. */
const ANY_ORIGIN = { protocol: '*', hostname: '*', port: '*' };
const BEACON = { requestMethod: 'POST', requestMode: 'no-cors' } as const;

const mayTakeBeacon = ({ outbox, bypass }: RequestOptions): boolean => !!outbox || bypass === false;

/** What every path that the pattern covers starts with. Of a RegExp nothing is known. */
function pathPrefixOf(match: Match): string {
  const [, prefix = ''] = (typeof match === 'string' && /^(?:https?:\/\/[^/*]+)?(\/[\w/-]*)/.exec(match)) || [];
  // `/a/**` covers `/a` too.
  return prefix.replace(/\/$/, '');
}

/** The first route that matches counts, and a request that matches none goes to the worker. */
function staticRoutesFor(config: Config, home: string): StaticRoute[] {
  const covered = (config.routes ?? []).filter(mayTakeBeacon).map(({ match }) => pathPrefixOf(match));
  // A glob is matched against the decoded path.
  const prefixes = [...new Set(covered.length ? [...covered, '/*%'] : [])];
  const mayTakeAny = mayTakeBeacon(config) || prefixes.includes('') || prefixes.length > MOST_PREFIXES;
  return [
    { condition: { urlPattern: { ...ANY_ORIGIN, hash: `*${TO_NETWORK}` } }, source: 'network' },
    { condition: { urlPattern: { ...ANY_ORIGIN, hash: '*steadyfetch1*' } }, source: 'fetch-event' },
    // Only the site's own beacons: those to another origin are never taken, whatever the options.
    ...(mayTakeAny ? ['/'] : prefixes).map((prefix): StaticRoute => ({
      condition: { ...BEACON, urlPattern: { baseURL: home, pathname: `${prefix}*` } },
      source: 'fetch-event',
    })),
    { condition: BEACON, source: 'network' },
  ];
}

let hasStaticRoutes = false;

/** Call it at the top level of the worker's script. */
export function routePastWorker(config: Config): void {
  hasStaticRoutes =
    'addRoutes' in ((globalThis as { InstallEvent?: { prototype: object } }).InstallEvent?.prototype ?? {});
  scope.addEventListener('install', (event: InstallEvent) => {
    // A worker with no static routes is better than none.
    event.waitUntil(Promise.allSettled([event.addRoutes?.(staticRoutesFor(config, location.origin))]));
  });
}

/** Tells the pages what they need to know to steer their requests, if there are routes to steer by. */
export function announceBeaconRules(pages: Pages, config: Config): void {
  if (hasStaticRoutes) pages.broadcast({ beaconRules: beaconRules(config) });
}
