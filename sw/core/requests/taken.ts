// Which requests the worker takes. For all others it could not promise that nothing changes.
import { contentType, isJson } from '../../../src/core/http/body.js';
import { isMedia } from '../../../src/core/http/browsers-own.js';
import { isSafe } from '../../../src/core/http/methods.js';
import type { Options } from '../../../src/core/options.js';
import { mayConnect, sourcesBeyondReach } from '../../../src/protocol/csp.js';
import type { WhyLeft } from '../../../src/protocol/inspection.js';
import type { Setup } from '../../../src/protocol/messages.js';
import type { Tag } from '../../../src/protocol/tag.js';
import { MERGES_WORKER_LOADS } from '../engines.js';

export interface Candidate {
  request: Request;
  url: URL;
  tag: Tag;
  options: Options;
  /** Present if it is taken only for what the cache may have. */
  mayBeStored?: boolean | Promise<boolean>;
}

export interface Site {
  home: string;
  setup: Setup;
  /** The worker file's Content-Security-Policy, once it has been read from storage. */
  policy?: string;
}

/** The worker's fetches obey `connect-src`, whatever they are for. */
function isAllowedByPolicy({ request, url, options }: Candidate, { home, setup, policy }: Site): boolean {
  if (policy === undefined) return !setup.csp || (url.origin === home && /^(|document)$/.test(request.destination));
  if (!policy) return true;
  if (!mayConnect(policy, url, home)) return false;
  if (!request.destination || request.mode === 'navigate') return true;

  // The file may redirect to a host that the page may load it from, but the worker may not connect to.
  const beyond = sourcesBeyondReach(policy, request.destination);
  // A nonce or a hash names no such host, so there the options may still ask for the file. If it does redirect to one,
  // it is given back to the browser.
  const isAskedFor = !!(options.cache || options.mirrors?.length) || options.bypass === false;
  return beyond.every((source) => isAskedFor && /^'(nonce|sha)/.test(source));
}

function isUpload({ request, tag }: Candidate): boolean {
  const type = contentType(request);
  // Firefox has no request.body, so there the page's word counts.
  if (!type) return !!(request.body ?? tag.body);
  return !(isJson(type) || /^(text\/|application\/(x-www-form-urlencoded|graphql))/i.test(type));
}

/** Gives nothing for a request that is taken. */
export function whyLeft(candidate: Candidate, site: Site): WhyLeft | undefined {
  const { request, url, options, tag } = candidate;
  const { destination, headers, method, mode } = request;
  const { home, setup } = site;
  const isForced = options.bypass === false;
  const isMirrored = !!options.mirrors?.length && /^(GET|HEAD)$/.test(method);
  const isKeptOpaque = method === 'GET' && mode === 'no-cors' && options.cache && options.cache.opaque;

  if (options.bypass) return 'bypass';
  if (!/^https?:$/.test(url.protocol)) return 'scheme';
  if (!isAllowedByPolicy(candidate, site)) return 'csp';
  if (mode === 'navigate') return setup.offline && method === 'GET' && !setup.dev ? undefined : 'navigation';
  if (url.origin !== home && !isMirrored && !isKeptOpaque && (mode !== 'cors' || (destination && !isForced)))
    return 'other-origin';
  if (destination && setup.dev) return 'dev';
  if (/^(audio|video|track|report|embed|object)$/.test(destination)) return 'media';
  if (MERGES_WORKER_LOADS && destination === 'worker' && request.url.includes('#') && !options.cache)
    return 'shared-load';
  if (!isSafe(method) && options.outbox) return undefined;
  if (request.keepalive) return 'keepalive';
  if (request.cache === 'only-if-cached') return 'only-if-cached';
  if (headers.has('range')) return 'range';
  if (/^text\/event-stream/i.test(headers.get('accept') ?? '')) return 'event-stream';
  if (isForced || method === 'GET' || method === 'HEAD') return undefined;
  // Not every engine marks a beacon as keepalive.
  if (mode === 'no-cors') return 'keepalive';
  if (tag.body === 'upload') return 'upload';
  // The body of a QUERY is a question, in whatever language.
  const mayBeLarge = method !== 'QUERY' && tag.body !== 'renewable' && tag.body !== 'stand-in';
  return mayBeLarge && isUpload(candidate) ? 'upload' : undefined;
}

export const isTaken = (candidate: Candidate, site: Site): boolean => !whyLeft(candidate, site);

/** Whether it is for media or a range, which are left to the browser unless the cache has the whole file. */
export function isTakenIfStored(candidate: Candidate, site: Site): boolean {
  const { request, url, options } = candidate;
  if (!options.cache || options.bypass || request.method !== 'GET' || !/^https?:$/.test(url.protocol)) return false;
  if (!isAllowedByPolicy(candidate, site)) return false;
  const isHome = url.origin === site.home;
  if (isMedia(request)) return !site.setup.dev && (isHome || options.cacheIsSpecific);
  return !request.destination && request.headers.has('range') && (isHome || request.mode === 'cors');
}

/** Whether this `fetch` or XHR would be taken, but for the worker's `connect-src`. */
export const isKeptOut = (candidate: Candidate, site: Site): boolean =>
  !!site.policy && !candidate.request.destination && isTaken(candidate, { ...site, policy: '' });
