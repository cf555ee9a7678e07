// The worker's fetches obey the `connect-src` of its own file, on each hop of a redirect too. The page may be allowed
// what the worker is not, so a file that failed for that reason is given back to the browser.
import { withoutFragment } from '../../../src/core/call.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import { scope } from '../scope.js';
import type { Handler } from './handler.js';

/** Call it at the top level of the worker's script. */
export function givingBackRefusedRedirects({ match, handle }: Handler): Handler {
  const refused = new RecentMap<string, true>(1000);
  const isRefused = ({ destination, mode, url }: Request): boolean =>
    !!destination && mode !== 'navigate' && refused.has(withoutFragment(url));

  // It names the URL that was asked for, and not where that led.
  scope.addEventListener('securitypolicyviolation', (event) => {
    const { blockedURI, disposition } = event as SecurityPolicyViolationEvent;
    if (disposition === 'enforce') refused.set(withoutFragment(blockedURI), true);
  });

  return {
    match: (context) => !isRefused(context.request) && match(context),
    async handle(context) {
      const response = await handle(context);
      const { request } = context;
      return response.type === 'error' && isRefused(request) ? Response.redirect(request.url, 307) : response;
    },
  };
}
