import type { ResponseCache } from '../../features/cache/response-cache.js';
import type { Call, Policy } from '../call.js';

function changedUrls(call: Call, response: Response): string[] {
  const named = ['location', 'content-location'].map((name) => response.headers.get(name));
  // A redirect that was followed hides its Location, but the final URL is the same thing.
  return [...named, response.url]
    .flatMap((text) => (text && URL.canParse(text, call.url) ? new URL(text, call.url) : []))
    .filter(({ origin }) => origin === call.origin)
    .map(({ origin, pathname, search }) => origin + pathname + search);
}

/** Drops what a write may have changed from the cache, before the page learns that the write is done. */
export function invalidate({ responseCache }: { responseCache: ResponseCache }): Policy {
  return (next) => async (call) => {
    if (!call.isWrite) return next(call);

    const endWrite = responseCache.beginWrite(call.url);
    try {
      const answer = await next(call);
      if (answer.response.status < 400)
        new Set([call.url, ...changedUrls(call, answer.response)]).forEach(responseCache.invalidate);
      return answer;
    } catch (error) {
      // The server may well have applied a write that was given up. One that failed offline must leave the copy.
      if (call.signal.aborted && call.attempts.made) responseCache.invalidate(call.url);
      throw error;
    } finally {
      endWrite();
    }
  };
}
