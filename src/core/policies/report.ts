import type { Answer } from '../answer.js';
import type { Call, Policy } from '../call.js';
import type { Clock } from '../clock.js';
import { SteadyError } from '../error.js';
import type { EventDetail, Stats } from '../events.js';
import { rebuild, sourceOf } from '../http/body-stream.js';
import { isNavigation } from '../http/browsers-own.js';
import { isFailure } from '../http/methods.js';

type Announce = (type: 'done' | 'ended' | 'failed', detail: EventDetail) => void;

const codeOf = ({ signal }: Call, error: unknown): string =>
  signal.aborted ? 'aborted' : error instanceof SteadyError ? error.code : 'network';

/** No platform tells a cut body from a whole one, unless it passes through us. So that is done only for a listener. */
function announceEnd(call: Call, answer: Answer, announce: Announce): Answer {
  const { status, redirected, body } = answer.response;
  if (!answer.ended) return (announce('ended', { status }), answer);
  // A rebuilt response would hide its redirect.
  if (!body || !status || redirected || isNavigation(call) || !call.isBodyWatched!()) return answer;

  const source = sourceOf(answer);
  let isOver = false;
  const end: Announce = (type, detail) => void (isOver || ((isOver = true), announce(type, { status, ...detail })));
  const watched = rebuild(answer, {
    close: () => (end('failed', { code: 'aborted' }), source.close()),
    read: () =>
      source.read().then(
        (chunk) => (chunk || end('ended', {}), chunk),
        (error) => (end('failed', { code: codeOf(call, error) }), Promise.reject(error)),
      ),
  });
  // An abort ends the body even if nobody is reading it.
  return {
    ...watched,
    ended: Promise.race([watched.ended, answer.ended.then(() => (call.signal.aborted ? undefined : watched.ended))]),
  };
}

/** Counts each request and announces how it ended. */
export function report({ stats, network }: { stats: Stats; network: { clock: Clock } }): Policy {
  const { clock } = network;
  return (next) => async (call) => {
    const startedAt = clock.now();
    const announce: Announce = (type, detail) =>
      call.emit(type, { ...detail, duration: Math.round(clock.now() - startedAt) });
    stats.requests++;
    let answer: Answer;
    try {
      answer = await next(call);
    } catch (error) {
      if (!call.signal.aborted) stats.failed++;
      announce('failed', { code: codeOf(call, error) });
      throw error;
    }
    const { response, attempt, rescuedBy } = answer;
    const hasFailed = isFailure(call, answer);
    if (hasFailed) stats.failed++;
    else if ((attempt ?? 1) > 1) stats.recovered++;
    announce('done', { status: response.status, attempt, ...(rescuedBy && !hasFailed && { rescuedBy }) });
    return call.isBodyWatched ? announceEnd(call, answer, announce) : answer;
  };
}
