import type { Call } from '../../core/call.js';
import { contentType } from '../../core/http/body.js';
import { isDownload, isLabelledHtml } from '../../core/http/html.js';
import type { CachePlan } from '../../core/options.js';
import type { Entry } from '../../protocol/cache-entry.js';
import { directivesOf, httpUse, listIn, mayStore, type Use } from './http-rules.js';
import { opensPage } from './kinds.js';
import { rangeIn } from './ranges.js';
import { isPinned } from './store.js';

const USES = { 'cache-first': 'now', 'stale-while-revalidate': 'meanwhile', 'network-first': 'on-error' } as const;

/** A request that manages its own caching, or refuses any, is none of the cache's business. */
export function isCacheable({ request, isWrite }: Call, plan: CachePlan): boolean {
  return (
    !isWrite &&
    (request.method === 'GET' || (plan.post && /^(POST|QUERY)$/.test(request.method))) &&
    request.cache !== 'no-store' &&
    !directivesOf(request.headers).has('no-store') &&
    ![...request.headers.keys()].some((name) => name.startsWith('if-')) &&
    (!request.headers.has('range') || !!rangeIn(request.headers))
  );
}

/** Whether a write has made it stale, or it is past its `maxAge`. */
export const isOutdated = (entry: Entry, plan: CachePlan | false, now: number): boolean =>
  !!entry.isStale || (!!plan && now - entry.receivedAt >= plan.maxAge);

export function useOf(entry: Entry, call: Call, plan: CachePlan, now: number): Use {
  const use = useByStrategy(entry, call, plan, now);
  if (isPinned(entry)) return use === 'never' ? 'on-error' : use;
  // What was downloaded on purpose is there offline, however old it is.
  if (entry.download && !/^(reload|no-cache)$/.test(call.request.cache))
    return use === 'never' || isOutdated(entry, plan, now) ? 'offline' : use;
  if (use === 'never' || now - entry.receivedAt >= plan.maxAge) return 'never';
  return entry.isStale ? 'offline' : use;
}

function useByStrategy(entry: Entry, { request }: Call, plan: CachePlan, now: number): Use {
  // A reload sets these modes on the page and its files, and must work offline all the same.
  if (plan.forOffline && plan.strategy !== 'http') return USES[plan.strategy];
  if (request.cache === 'reload') return 'never';
  if (request.cache === 'force-cache' || request.cache === 'only-if-cached') return 'now';
  if (plan.strategy === 'http') return httpUse(entry, request, now);
  return request.cache === 'no-cache' ? 'never' : USES[plan.strategy];
}

export const isCode = (call: Call): boolean =>
  /^(script|style)$|worker$/.test(call.request.destination) || /\.(m?js|css)$/.test(new URL(call.url).pathname);

/** What a server's catch-all route makes of a missing file. */
export const isHtmlForCode = (call: Call, response: { headers: Headers }): boolean =>
  isLabelledHtml(response) && call.request.mode !== 'navigate' && isCode(call);

/** After a deploy the server no longer has the files of the previous build. */
export const isDroppedByDeploy = (call: Call, plan: CachePlan, response: Response): boolean =>
  !!plan.forOffline && ([403, 404, 410].includes(response.status) || isHtmlForCode(call, response));

export interface Leave {
  /** The developer has named this very URL, so it means whatever it leads to. It is kept for every user, and for good. */
  pinned?: boolean;
  /** It will be checked to be a file of the build, which is public whatever the server says. */
  despiteNoStore?: boolean;
}

export function isStorable(call: Call, plan: CachePlan, response: Response, leave: Leave = {}): boolean {
  const vary = listIn(response.headers.get('vary'));
  // Status 0 is an opaque response.
  if (!response.status || vary.includes('*') || /event-stream/i.test(contentType(response))) return false;
  if (isHtmlForCode(call, response) || (opensPage(call) && isDownload(response))) return false;
  // A hit has the URL that was asked for, against which a page's or a module's relative URLs would be wrong.
  const needsItsUrl = plan.strategy === 'http' || isCode(call) || isLabelledHtml(response);
  if (response.redirected && needsItsUrl && !leave.pinned) return false;
  if (plan.strategy === 'http') return mayStore(response);
  return response.status === 200 && (!!leave.despiteNoStore || !directivesOf(response.headers).has('no-store'));
}
