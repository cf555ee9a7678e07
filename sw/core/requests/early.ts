// What becomes of a request that its page had to send itself, before there was a pipeline to take it.
import { keepAnswer } from '../../../src/features/cache/keep.js';
import type { ResponseCache } from '../../../src/features/cache/response-cache.js';
import { isCacheable, isStorable } from '../../../src/features/cache/strategies.js';
import type { Settings } from '../../../src/core/config/settings.js';
import { type Call, withoutFragment } from '../../../src/core/call.js';
import { networkError } from '../../../src/core/error.js';
import { carriesProof } from '../../../src/core/identity/credentials.js';
import type { Session } from '../../../src/core/identity/session.js';
import { responseOf } from '../../../src/core/http/body-stream.js';
import { mayBeFromBrowserCache } from '../../../src/core/http/browser-cache.js';
import { createCall } from '../../../src/core/http/create-call.js';
import { isFailure, isRepeatable } from '../../../src/core/http/methods.js';
import { saysWhen } from '../../../src/core/http/time.js';
import { postQuery } from '../../../src/core/policies/post-query.js';
import type { EarlySend, EarlyVerdict } from '../../../src/protocol/messages.js';
import type { Tag } from '../../../src/protocol/tag.js';
import { isTaken, type Site } from './taken.js';

/** The first send had no key, so one that we added now would make nothing safe to repeat. */
const AS_SENT = { idempotencyKey: false, outbox: false, dedupe: false } as const;

interface Needs {
  site: Site;
  settings: Settings;
  responseCache: ResponseCache;
  session: Session;
}

export const earlyFailureOf = ({ early }: Tag): Call['earlyFailure'] =>
  early && (early.status ? new Response(null, early) : networkError('its first send was not answered'));

/** Says whether the page is to make the request again, or to send the body that it read. Given that body, stores it. */
export async function judgeEarly(
  sent: EarlySend,
  { site, settings, responseCache, session }: Needs,
): Promise<EarlyVerdict> {
  const { init, head, body, sentAt, answeredAt } = sent;
  const request = new Request(sent.url, init);
  const url = new URL(withoutFragment(request.url));
  const isOutdated = sent.isOutdated || sent.user !== (await session.user());
  const own = { ...sent.options, ...AS_SENT, ...(isOutdated && { cache: false }) };
  const options = settings.optionsFor(url, request.method, own);
  const verdict: EarlyVerdict = {};
  if (!isTaken({ request, url, options, tag: {} }, site)) return verdict;

  const response = head ? responseOf(null, { ...head, headers: new Headers(head.headers) }, head.facts) : null;
  const judge = postQuery()(async (call) => {
    const plan = options.cache;
    const isRefused =
      !isOutdated &&
      !carriesProof(request.headers, url) &&
      !response?.redirected &&
      settings.auth?.refuses(call.url, head?.status);
    if (!response || isRefused || isFailure(call, { response })) {
      const early = { status: head?.status, headers: head?.headers.filter(([name]) => saysWhen(name)) };
      const deadline = options.deadline && Math.max(1, sentAt + options.deadline - Date.now());
      if (isRefused || (isRepeatable(call) && !(call.isWrite && isOutdated)))
        verdict.repeat = { options: { ...own, deadline }, early };
    } else if (call.isWrite) {
      // After a hard reload the cache already has entries.
      if (response.status < 400) responseCache.invalidate(call.url);
    } else if (plan && isCacheable(call, plan) && isStorable(call, plan, response)) {
      // The browser's cache may have answered with what it kept for someone else.
      verdict.wantsBody = sent.user === null || !mayBeFromBrowserCache(call, response);
      const arrival = { call, plan, requestedAt: sentAt, receivedAt: answeredAt };
      if (verdict.wantsBody && body)
        keepAnswer(
          { response, chunks: [new Uint8Array(body)] },
          arrival,
          responseCache.placeOf(call),
          settings.cacheSize,
          () => {},
        );
    }
    return { response: response ?? Response.error() };
  });
  const parts = { id: '', request, url, options, session, signal: request.signal, body: request.arrayBuffer() };
  await judge(createCall({ ...parts, now: Date.now, listener() {} }));
  return verdict;
}
