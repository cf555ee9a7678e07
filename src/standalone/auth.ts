import { authRules } from '../core/config/auth.js';
import { invalid } from '../core/config/check.js';
import type { AuthOptions, RefreshTools } from '../core/config/options.js';
import type { Auth } from '../core/identity/auth.js';
import { inTurnWithOtherTabs, type Refresh, runRefresh } from '../core/identity/run-refresh.js';
import { lastingSession } from '../core/identity/session.js';
import { deferred } from '../core/signals.js';
import { pageOrigin, pageUrl } from './page.js';
import type { FetchConfig } from './types.js';

/** Not that of `register`, whose `refresh` may call a client that must refresh too. */
const LOCK = 'steadyfetch1 refresh createFetch';

/** Present while this page has the lock, or waits for it. */
let shared: { granted: Promise<void>; users: number; release(): void } | undefined;

/** The lock keeps tabs apart. One page's clients share it, since the `refresh` of one may call another. */
async function holdingPageLock<Value>(work: () => Promise<Value>): Promise<Value> {
  if (!shared) {
    const [granted, released] = [deferred(), deferred()];
    shared = { granted: granted.promise, users: 0, release: released.resolve };
    void inTurnWithOtherTabs(LOCK, () => (granted.resolve(), released.promise));
  }
  const lock = shared;
  lock.users++;
  try {
    return await lock.granted.then(work);
  } finally {
    if (!--lock.users) {
      shared = undefined;
      lock.release();
    }
  }
}

/** One `auth` stands for one user, whatever credential each request shows. */
export function authFrom(auth: AuthOptions, baseUrl: FetchConfig['baseUrl'], send: RefreshTools['fetch']): Auth {
  const home = baseUrl ? new URL(baseUrl, pageUrl()).origin : pageOrigin();
  const { match } = auth;
  // With no origin of its own, a path would send the credential to every server.
  if (!home && !(match instanceof RegExp) && !/^https?:/i.test(match ?? ''))
    throw invalid('auth.match', 'a full URL like "https://api.example.com", unless there is a baseUrl,', match);
  const rules = authRules(auth, home);
  const run: Refresh = (exchanges) => runRefresh(auth, send, exchanges);
  return {
    rules: () => rules,
    session: lastingSession,
    refresh: pageOrigin() ? (exchanges) => holdingPageLock(() => run(exchanges)) : run,
  };
}

/** Whether an extension speaks for someone else, whose refusals the parent's `auth` must not renew. */
export const statesOwnCredential = ({ headers }: FetchConfig): boolean =>
  ['authorization', 'cookie'].some((name) => new Headers(headers).has(name));
