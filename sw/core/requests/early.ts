// What becomes of a request that its page had to send itself, before there was a pipeline to take it.
import { type Call, withoutFragment } from '../../../src/core/call.js';
import type { Settings } from '../../../src/core/config/settings.js';
import { networkError } from '../../../src/core/error.js';
import { responseOf } from '../../../src/core/http/body-stream.js';
import { createCall } from '../../../src/core/http/create-call.js';
import { isFailure, isRepeatable } from '../../../src/core/http/methods.js';
import { classify, mayBeRead } from '../../../src/core/http/post-reads.js';
import { saysWhen } from '../../../src/core/http/time.js';
import type { Session } from '../../../src/core/identity/session.js';
import { effectOf } from '../../../src/core/write-log.js';
import type { Pipeline } from '../../../src/core/pipeline.js';
import type { EarlySend, EarlyVerdict } from '../../../src/protocol/messages.js';
import type { Tag } from '../../../src/protocol/tag.js';
import { isTaken, type Site } from './taken.js';

/** The first send had no key, so one that we added now would make nothing safe to repeat. */
const AS_SENT = { idempotencyKey: false, outbox: false, dedupe: false } as const;

interface Needs {
  site: Site;
  settings: Settings;
  pipeline: Pipeline;
  session: Session;
}

export const earlyFailureOf = ({ early }: Tag): Call['earlyFailure'] =>
  early && (early.status ? new Response(null, early) : networkError('its first send was not answered'));

/** Says whether the page is to make the request again, or to send the body that it read. Given that body, stores it. */
export async function judgeEarly(sent: EarlySend, { site, settings, pipeline, session }: Needs): Promise<EarlyVerdict> {
  const { init, head, body, sentAt, answeredAt } = sent;
  const request = new Request(sent.url, init);
  const url = new URL(withoutFragment(request.url));
  const isOutdated = sent.isOutdated || sent.user !== (await session.user());
  const own = { ...sent.options, ...AS_SENT, ...(isOutdated && { cache: false }) };
  const options = settings.optionsFor(url, request.method, own);
  if (!isTaken({ request, url, options, tag: {} }, site)) return {};

  const parts = { id: '', request, url, options, session, signal: request.signal, body: request.arrayBuffer() };
  const unjudged = createCall({ ...parts, now: Date.now, listener() {} });
  const call = mayBeRead(unjudged) ? await classify(unjudged) : unjudged;
  const response = head && responseOf(null, { ...head, headers: new Headers(head.headers) }, head.facts);
  const isRefused =
    !isOutdated && !call.proof && !response?.redirected && settings.auth?.refuses(call.url, head?.status);

  if (!response || isRefused || isFailure(call, { response })) {
    const early = { status: head?.status, headers: head?.headers.filter(([name]) => saysWhen(name)) };
    const deadline = options.deadline && Math.max(1, sentAt + options.deadline - Date.now());
    const mayRepeat = isRefused || (isRepeatable(call) && !(call.isWrite && isOutdated));
    return mayRepeat ? { repeat: { options: { ...own, deadline }, early } } : {};
  }
  if (call.isWrite) {
    // After a hard reload the cache already has entries.
    if (response.status < 400) pipeline.writes.noteChange(call.url, effectOf(request.method, options));
    return {};
  }
  // The app's plugins have neither shaped this request nor judged its answer.
  if (pipeline.hasHooks) return {};
  const answer = { call, response, user: sent.user, sentAt, answeredAt, body };
  return { wantsBody: pipeline.features.all.some((parts) => parts.onEarlyAnswer?.(answer)) };
}
