import type { Answer } from '../../core/answer.js';
import { type Call, type Handler, headersOf, withHeaders } from '../../core/call.js';
import type { Clock } from '../../core/clock.js';
import { networkError, type SteadyError } from '../../core/error.js';
import type { Feature } from '../../core/feature.js';
import { declaredLength, isEncoded } from '../../core/http/body.js';
import { type BodySource, rebuild, sourceOf } from '../../core/http/body-stream.js';
import { isRepeatable } from '../../core/http/methods.js';
import { httpDate } from '../../core/http/time.js';
import { branch } from '../../core/signals.js';

/** What tells two versions of a file apart, if anything does so reliably. */
function validatorOf({ headers }: Response, now: number): string | undefined {
  const tag = headers.get('etag');
  if (tag) return tag.startsWith('W/') ? undefined : tag;
  // A date has whole seconds, so a file that new may have changed again within the same one.
  const modified = httpDate(headers.get('last-modified'));
  const sent = httpDate(headers.get('date')) ?? now - 60_000;
  return modified !== undefined && sent - modified >= 1000 ? `${modified}` : undefined;
}

function isRestOf(first: Response, rest: Response, offset: number): boolean {
  if (rest.status !== 206 || isEncoded(rest)) return false;
  const total = declaredLength(first);
  const range = rest.headers.get('content-range');
  // Across origins Content-Range is usually hidden.
  if (!range) return total !== undefined && declaredLength(rest) === total - offset;
  const [, start, end, size] = (/^bytes (\d+)-(\d+)\/(?:(\d+)|\*)$/.exec(range) ?? []).map(Number);
  const length = size || total;
  return start === offset && (length === undefined || (end! + 1 === length && length === (total ?? length)));
}

/** Where neither answer states the file's size, a part may stop short of its end. */
const mayStopShort = (first: Response, rest: Response): boolean =>
  declaredLength(first) === undefined && !!rest.headers.get('content-range')?.endsWith('*');

const endsAt = ({ status, headers }: Response, offset: number): boolean =>
  status === 416 && [null, `bytes */${offset}`].includes(headers.get('content-range'));

const wantsResume = (call: Call): boolean =>
  call.options.resume && call.request.method === 'GET' && isRepeatable(call) && !headersOf(call).has('range');

/** Continues a download that is cut after hand-over. `If-Range` would cause a preflight, so versions are compared here. */
async function fetchResumable(clock: Clock, next: Handler, call: Call): Promise<Answer> {
  const first = await next(call);
  if (!first.ended || first.response.status !== 200 || isEncoded(first.response)) return first;
  const validator = validatorOf(first.response, clock.now());
  if (!validator) return first;

  const download = branch(call.signal);
  let source: BodySource = sourceOf(first);
  let offset = 0;
  let isEndInDoubt = false;

  /** Resolves `false` if the server confirms that there is no more. */
  async function fetchRest(): Promise<boolean> {
    const ranged = withHeaders(call, { range: `bytes=${offset}-` });
    const rest = await next({ ...ranged, signal: download.signal, cacheMode: 'no-store' });
    const { response } = rest;
    if (isRestOf(first.response, response, offset) && validatorOf(response, clock.now()) === validator) {
      source = sourceOf(rest);
      isEndInDoubt = mayStopShort(first.response, response);
      return true;
    }
    rest.close?.();
    if (isEndInDoubt && endsAt(response, offset)) return false;
    throw networkError('the download was cut, and the server did not send the rest of the same file');
  }

  async function read(): ReturnType<BodySource['read']> {
    try {
      const chunk = await source.read();
      offset += chunk?.length ?? 0;
      if (chunk || !isEndInDoubt) return chunk;
    } catch (error) {
      const { code } = error as SteadyError;
      if (download.signal.aborted || !call.attempts.hasMore || code === 'too-large') throw error;
      source.close();
      call.emit('retry', { code: code === 'timeout' ? code : 'network', delay: 0 });
    }
    if (!call.attempts.hasMore) throw networkError('no attempt was left to confirm the end of the download');
    return (await fetchRest()) ? read() : undefined;
  }

  const close = (): void => {
    download.abort();
    source.close();
  };
  const resumable = rebuild(first, { read, close });
  void resumable.ended!.then(download.detach);
  return resumable;
}

export const resumeFeature: Feature = {
  name: 'resume',
  start: ({ clock }) => ({
    policies: { resuming: (next) => (call) => (wantsResume(call) ? fetchResumable(clock, next, call) : next(call)) },
  }),
};
