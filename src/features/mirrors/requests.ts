// Which mirrors a request may go to, and what it looks like there.
import { type Call, headersOf } from '../../core/call.js';
import { endpointOf } from '../../core/http/endpoint.js';
import { isRepeatable } from '../../core/http/methods.js';
import { changedRequest } from '../../core/http/request-copies.js';

/** These hold no secret, and cause no preflight. */
const FORWARDED = /^(accept|accept-language|range)$/;
/** Browsers add these, and add them again on the way to a mirror. */
const BROWSERS_OWN =
  /^(sec-.*|user-agent|origin|referer|accept-encoding|cache-control|pragma|priority|dnt|save-data|upgrade-insecure-requests)$/;

export function mirrorsOf(call: Call): string[] {
  const { request, options, origin } = call;
  if (!options.mirrors || !/^(GET|HEAD)$/.test(request.method) || request.mode === 'navigate') return [];
  // What stands before the host is a user name and password.
  if (!isRepeatable(call) || !call.url.startsWith(`${origin}/`)) return [];
  const isPrivate = [...request.headers.keys()].some((name) => !FORWARDED.test(name) && !BROWSERS_OWN.test(name));
  const origins = options.mirrors.map((mirror) => new URL(mirror).origin);
  return [...new Set(origins)].filter((mirror) => !isPrivate || mirror === origin);
}

export function toMirror(call: Call, mirror: string): Call {
  const url = mirror + call.url.slice(call.origin.length);
  const isKept = ([name]: [string, string]): boolean =>
    mirror === call.origin ? name !== 'cookie' : FORWARDED.test(name);
  const headers = new Headers([...headersOf(call)].filter(isKept));
  return {
    ...call,
    request: changedRequest(call.request, { mode: 'cors', credentials: 'omit', headers }, url),
    url,
    origin: mirror,
    endpoint: endpointOf(call.request.method, new URL(url)),
    headers,
  };
}
