// A restarted worker must decide its first fetch event before any storage can answer, so its URL carries the options.
import type { RequestOptions } from '../core/config/options.js';
import type { Setup } from './messages.js';

export const SETUP_PARAMETER = 'steadyfetch1';

/** Some hosts refuse a longer one. */
const LONGEST_QUERY = 2048;
/** No more than these could fit. */
const MOST_ROUTES = 100;

const encodeSetup = (setup: Setup): string =>
  JSON.stringify(setup, (key, value) => {
    if (value instanceof RegExp) return { source: value.source, flags: value.flags };
    // They can be long, and are not needed at once.
    return key === 'precache' || key === 'auth' ? undefined : value;
  });

/** The options that decide whether a request is taken. */
const deciding = ({ bypass, outbox, mirrors, idempotent }: RequestOptions): RequestOptions => ({
  bypass,
  outbox,
  mirrors,
  idempotent,
});

/** Options that do not fit are cut down to what must be decided at once. The worker stores all that the page tells it. */
export function withSetup(worker: URL, setup: Setup): URL {
  const url = new URL(worker);
  const fits = (said: Setup): boolean => {
    url.searchParams.set(SETUP_PARAMETER, encodeSetup(said));
    return url.search.length <= LONGEST_QUERY;
  };
  if (fits(setup)) return url;

  const { dev, csp, offline, navigations, routes = [] } = setup;
  const kept = routes
    .slice(0, MOST_ROUTES)
    .map(({ match, methods, ...rest }) => ({ match, methods, ...deciding(rest) }));
  // Until the worker has the rest, it cannot know what is safe to repeat.
  const brief = { ...deciding(setup), dev, csp, offline: !!offline, navigations, attempts: 1, routes: kept };
  while (!fits(brief) && kept.length) kept.pop();
  return url;
}

export function setupFrom(workerUrl: string): Setup {
  try {
    const text = new URL(workerUrl).searchParams.get(SETUP_PARAMETER) ?? '{}';
    return {
      ...JSON.parse(text, (_, value) =>
        typeof value?.flags === 'string' ? new RegExp(value.source, value.flags) : value,
      ),
    };
  } catch {
    return {};
  }
}
