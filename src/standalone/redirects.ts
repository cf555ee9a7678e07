// The Fetch standard's redirect steps, with a limit of the caller's choice.
import { type Call, withoutFragment } from '../core/call.js';
import { SteadyError } from '../core/error.js';
import { credentialsIn } from '../core/identity/credentials.js';
import type { Fetch } from './types.js';

const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const BODY_HEADERS = ['content-encoding', 'content-language', 'content-length', 'content-location', 'content-type'];
/** These say what is wanted or sent, and nothing of who asks. */
const IMPERSONAL = /^(accept(-.+)?|content-.+|range|user-agent)$/;

/** Taken now, because the app may later put the result of `createFetch` in its place. */
export const platformFetch = globalThis.fetch;

export interface RedirectRules {
  maxRedirects: number;
  /** The names in the client's `headers` option. */
  clientHeaders: string[];
  renewed?: Call['renewed'];
}

interface Hop {
  url: string;
  init: RequestInit;
}

function targetOf(location: string, from: string): URL {
  // Header values arrive as one character per byte, but servers put UTF-8 in this one.
  const encoded = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  const target = URL.canParse(encoded, from) ? new URL(encoded, from) : undefined;
  if (target && /^https?:$/.test(target.protocol) && !target.username && !target.password) return target;
  throw new TypeError(`bad redirect: ${from} leads to "${location}"`);
}

function nextHop({ url, init }: Hop, status: number, location: string, rules: RedirectRules): Hop {
  const { clientHeaders, renewed } = rules;
  const target = targetOf(location, url);
  const headers = new Headers(init.headers);
  const becomesGet = status === 303 ? !/^(GET|HEAD)$/.test(init.method!) : status <= 302 && init.method === 'POST';
  if (becomesGet) BODY_HEADERS.forEach((name) => headers.delete(name));
  else if (init.body instanceof ReadableStream) throw new TypeError('bad redirect: a stream cannot be sent again');
  const leavesOrigin = target.origin !== new URL(url).origin;
  if (renewed && (leavesOrigin || !renewed.covers(target))) for (const name of renewed.names) headers.delete(name);
  if (leavesOrigin) {
    for (const [name] of credentialsIn(headers)) headers.delete(name);
    for (const name of clientHeaders) if (!IMPERSONAL.test(name)) headers.delete(name);
    headers.delete('host');
  }
  return {
    url: withoutFragment(target.href),
    init: { ...init, headers: Object.fromEntries(headers), ...(becomesGet && { method: 'GET', body: null }) },
  };
}

/** It may be another library's `Response`, so it is marked in place and cloned by its own method. */
function markRedirected(response: Response): Response {
  const clone = response.clone.bind(response);
  return Object.defineProperties(response, {
    redirected: { value: true, configurable: true },
    clone: { value: () => markRedirected(clone()), configurable: true },
  });
}

export async function followRedirects(
  fetch: Fetch,
  url: string,
  init: RequestInit,
  rules: RedirectRules,
): Promise<Response> {
  const limit = rules.maxRedirects;
  let hop: Hop = { url, init: { ...init, redirect: 'manual' } };
  for (let followed = 0; ; followed++) {
    const response = await fetch(hop.url, hop.init);
    const location = REDIRECT_STATUSES.includes(response.status) ? response.headers.get('location') : null;
    if (location === null) return followed ? markRedirected(response) : response;
    response.body?.cancel().catch(() => {});
    if (followed === limit) {
      throw new SteadyError(
        'too-many-redirects',
        `${url} redirects more than ${limit} times; the next was to "${location}".`,
        'Raise maxRedirects, or ask for the final URL.',
      );
    }
    hop = nextHop(hop, response.status, location, rules);
  }
}
