import { authRules } from '../config/auth.js';
import { invalid } from '../config/check.js';
import type { AuthOptions, RefreshTools } from '../config/options.js';
import { inTurnWithOtherTabs, type Refreshed, runRefresh } from '../sign-in/run-refresh.js';
import { createSignIn, type SignIn } from '../sign-in/sign-in.js';
import { monotonicClock } from '../system.js';
import { pageOrigin, pageUrl } from './page.js';
import type { FetchConfig } from './types.js';

/** One `auth` stands for one user, whatever credential each request shows. */
export function signInFor(auth: AuthOptions, baseUrl: FetchConfig['baseUrl'], send: RefreshTools['fetch']): SignIn {
  const home = baseUrl ? new URL(baseUrl, pageUrl()).origin : pageOrigin();
  const { match } = auth;
  // With no origin of its own, a path would send the credential to every server.
  if (!home && !(match instanceof RegExp) && !/^https?:/i.test(match ?? ''))
    throw invalid('auth.match', 'a full URL like "https://api.example.com", unless there is a baseUrl,', match);
  const rules = authRules(auth, home);
  const run = (): Promise<Refreshed> => runRefresh(auth, send);
  return createSignIn({
    clock: monotonicClock,
    rules: () => rules,
    refresh: pageOrigin() ? () => inTurnWithOtherTabs(run) : run,
    userOf: async () => null,
  });
}

/** Whether an extension speaks for someone else, whose refusals the parent's `auth` must not renew. */
export const statesOwnCredential = ({ headers }: FetchConfig): boolean =>
  ['authorization', 'cookie'].some((name) => new Headers(headers).has(name));
