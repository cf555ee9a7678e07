// Under which keys a request's answer lies. They keep each answer to the user and credentials that it was made for.
import { type Call, headersOf } from '../../core/call.js';
import { callerHeadersOf, type HeaderList, isCredential } from '../../core/identity/credentials.js';
import type { User } from '../../core/identity/session.js';
import { OPAQUE_PARTITION } from '../../protocol/cache-entry.js';
import { opensPage } from './kinds.js';
import type { Lineage } from './lineage.js';
import { lookupKey } from './store.js';

export interface Key {
  prefix: string;
  /** A hash of the request's values for these names of `Vary`. */
  variantOf(vary: string[]): Promise<string>;
}

export interface KeyNeeds {
  /** The page's origin. Absent in Node, where no header is hidden. */
  home?: string;
  usersAreCredentials?: boolean;
  lineage: Lineage;
  digest(data: string | ArrayBuffer): Promise<string>;
  /** The same, for a text that is likely to come again. */
  hash(text: string): Promise<string>;
}

/** One way to tell a request from others. */
interface View {
  owner: unknown;
  headers: HeaderList;
  /** The names of those that say who is calling. */
  callers: string[];
  omitsCookies: boolean;
  credentials: RequestCredentials;
}

/** A worker sees these on a page's request, and not on its own request for the same URL. */
function isBrowsersOwn([name, value]: HeaderList[number]): boolean {
  if (name === 'accept-language') return value.replace(/;q=[\d.]+/g, '') === `${globalThis.navigator?.languages}`;
  return name === 'accept' ? value === '*/*' : name === 'user-agent' || name.startsWith('sec-');
}

export const mayBeOpaque = ({ request, origin, options: { cache } }: Call, home?: string): boolean =>
  !!cache && !!cache.opaque && request.mode === 'no-cors' && !!home && origin !== home;

/** Gives the key under which an answer is stored, and after it those under which one may also be found. */
export function createKeys(needs: KeyNeeds): (call: Call, url: string, owner: User) => Promise<Key[]> {
  const { home, usersAreCredentials, lineage, digest } = needs;
  const hash = async (parts: unknown[]): Promise<string> =>
    parts.some(Boolean) ? needs.hash(JSON.stringify(parts)) : '';

  /** As the releases up to 0.1.0 saw every request. */
  function asSent(call: Call, owner: User): View {
    const { credentials } = call.request;
    const headers = [...headersOf(call)].filter(([name]) => name !== 'range');
    const callers = callerHeadersOf(call).map(([name]) => name);
    return { owner, headers, callers, credentials, omitsCookies: credentials === 'omit' };
  }

  async function outlivingTokens(call: Call, sent: View): Promise<View> {
    const { cache } = call.options;
    // With no user stated, a token is all that tells one from another.
    const ignored = (sent.owner !== null && !usersAreCredentials && cache && cache.ignoreHeaders) || [];
    const callers = new Set(sent.callers);
    const shown = sent.headers.filter(
      (header) => !ignored.some((name) => name.toLowerCase() === header[0]) && !(home && isBrowsersOwn(header)),
    );
    async function lasting([name, value]: HeaderList[number]): Promise<HeaderList[number]> {
      if (!isCredential(name) && !callers.has(name)) return [name, value];
      const [first, isRenewal] = await lineage.firstOf(name, value);
      // It did not tell who is calling before `auth` first set it.
      if (isRenewal && !callerHeadersOf({ ...call, renewed: undefined }).some(([own]) => own === name))
        callers.delete(name);
      // No header's value has a line break, so none can pose as this.
      return [name, `\n${first}`];
    }
    const headers = await Promise.all(shown.map(lasting));
    const owner = usersAreCredentials && sent.owner ? headers.filter(([name]) => isCredential(name)) : sent.owner;
    return { ...sent, owner, headers, callers: [...callers] };
  }

  async function partitionOf(
    call: Call,
    { owner, callers, credentials, omitsCookies, ...view }: View,
  ): Promise<string> {
    const { request, origin, body, options } = call;
    const { redirect, mode, method } = request;
    // Only a plugin can give the app's own files a credential. Like a cookie, it is not known where they are looked up.
    const isAppFile = !!request.destination && !!options.cache && options.cache.forOffline;
    const headers = new Map(isAppFile && origin === home ? [] : view.headers);
    const isAbroad = home && origin !== home;
    const isOtherCaller = ([name]: HeaderList[number]): boolean =>
      callers.includes(name) && name !== 'authorization' && name !== 'cookie';
    return hash([
      owner,
      headers.get('authorization'),
      headers.get('cookie'),
      // Across origins Vary is usually hidden, so any header might matter.
      isAbroad ? [credentials, ...headers] : omitsCookies,
      mode !== 'navigate' && redirect !== 'follow' && redirect,
      method !== 'GET' && [headers.get('content-type'), await digest((await body) ?? '')],
      // Last, and only then, so that the keys of other entries stay as they were stored.
      ...(method === 'QUERY' ? [method] : []),
      ...(isAbroad ? [] : [...headers].filter(isOtherCaller)),
    ]);
  }

  async function keyOf(call: Call, url: string, view: View): Promise<Key> {
    function varied(name: string): string[] | false {
      // Each browser has a list of its own for a navigation, and `offline` must be able to store a page for it.
      if (name === 'accept' && opensPage(call)) return ['text/html'];
      const value = view.headers.find(([own]) => own === name)?.[1];
      return (
        value !== undefined && [
          value
            .split(',')
            .map((item) => item.trim())
            .join(),
        ]
      );
    }
    return { prefix: lookupKey(url, await partitionOf(call, view)), variantOf: (vary) => hash(vary.map(varied)) };
  }

  return async (call, url, owner) => {
    const sent = asSent(call, owner);
    const lasting = await outlivingTokens(call, sent);
    const views = JSON.stringify(lasting) === JSON.stringify(sent) ? [sent] : [lasting, sent];
    // An element's request has headers of the browser's choosing, and is served by what `cache.add` got for its URL.
    if (/^(image|audio|video|track|font)$/.test(call.request.destination) && !sent.callers.length)
      views.push({ ...sent, headers: [], credentials: 'same-origin' });
    const keys = await Promise.all(views.map((view) => keyOf(call, url, view)));
    if (!mayBeOpaque(call, home)) return keys;
    const partition = OPAQUE_PARTITION + (await hash([owner]));
    return [{ prefix: lookupKey(url, partition), variantOf: async () => '' }, ...keys];
  };
}
