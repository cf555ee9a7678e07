import { type Call, headersOf, withoutFragment } from '../core/call.js';
import type { Transport } from '../core/feature.js';
import { reasonOf } from './failures.js';
import { verifyFile } from './integrity.js';
import { pageOrigin } from './page.js';
import { followRedirects, platformFetch, type RedirectRules } from './redirects.js';
import type { Fetch } from './types.js';

export interface ExtraInit extends RequestInit, Partial<RedirectRules> {
  /** The caller's `Request` may hold a dispatcher that only the platform's `fetch` can see. */
  mayHideDispatcher?: boolean;
}

/** Makes the first send with the `Request` itself. No other URL can be given its dispatcher. */
function startingWith(request: Request): Fetch {
  let sends = 0;
  return (url, init) => platformFetch(!sends++ && url === withoutFragment(request.url) ? request : url, init);
}

/**
 * Node has no HTTP cache for the policies to steer around, and there `no-store` sends `Cache-Control: no-cache`,
 * which stops many servers from answering 304. Node also picks that mode itself for a conditional request.
 */
function cacheModeInNode(call: Call): RequestCache {
  const isAdded = (name: string): boolean => headersOf(call).has(name) && !call.request.headers.has(name);
  return isAdded('if-none-match') || isAdded('if-modified-since') ? 'no-cache' : call.request.cache;
}

/** Calls `fetch` with a string and a plain object, which every implementation takes. Few take a foreign `Request`. */
export const transportOver =
  (fetch: Fetch): Transport =>
  async (call, attempt) => {
    const { method, mode, credentials, cache, redirect, integrity, keepalive } = call.request;
    const { maxRedirects = 20, clientHeaders = [], mayHideDispatcher, ...extra }: ExtraInit = call.extraInit ?? {};
    const isInNode = !pageOrigin();
    const init: RequestInit = {
      ...extra,
      ...{ method, mode, credentials, cache, redirect, integrity, keepalive },
      ...attempt,
      ...(isInNode && { cache: cacheModeInNode(call), integrity: '' }),
      headers: Object.fromEntries(headersOf(call)),
    };
    try {
      const follows = isInNode && redirect === 'follow' && call.url.startsWith('http');
      const send = isInNode && mayHideDispatcher && fetch === platformFetch ? startingWith(call.request) : fetch;
      const rules = { maxRedirects, clientHeaders, renewed: call.renewed };
      const response = await (follows ? followRedirects(send, call.url, init, rules) : send(call.url, init));
      return { response: isInNode ? await verifyFile(call, response) : response };
    } catch (error) {
      throw reasonOf(error);
    }
  };
