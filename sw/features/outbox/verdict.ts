// What an answer, or the lack of one, makes of a stored write.
import type { Answer } from '../../../src/core/answer.js';
import { within } from '../../../src/core/clock.js';
import type { OutboxState } from '../../../src/core/events.js';
import { contentType, isJson, mayHaveBody } from '../../../src/core/http/body.js';
import { beginsDocument, isLabelledHtml } from '../../../src/core/http/html.js';
import { retryAfter } from '../../../src/core/http/time.js';
import { isCredential } from '../../../src/core/identity/credentials.js';
import { systemClock } from '../../../src/system.js';
import type { Write } from '../../core/store/schema.js';
import { queueOf } from './queues.js';

export type Summary = NonNullable<Write['response']>;

/** For this long a 409 to a repeat means that the server is still at work on that key. */
const AT_WORK_MS = 300_000;
/** Over those five minutes, a large body is sent again only after each of these waits. */
const LARGE_WAITS = [5000, 55_000, 240_000];
const LARGE_BYTES = 1e6;
/** They say nothing of the write, whatever `retry.statuses` holds. */
const NEVER_FINAL = [421, 425];
/** A mistaken `Retry-After` must not strand a write for good. */
const LONGEST_RETRY_AFTER = 86_400_000;
const BODY_KEPT = 65_536;
const BODY_MS = 5000;
/** How long a page waits for the first bytes of an answer that does not claim to be HTML. */
export const SNIFF_MS = 150;

export interface Circumstances {
  /** The page that made the write is waiting for this answer, and can deal with a 401 or a redirect itself. */
  isLive: boolean;
  /** The server may have had this write before. */
  isRepeat: boolean;
  metGateway: boolean;
}

/** The server has saved this failure for the key, or says that a repeat cannot help. */
const isMarkedFinal = ({ headers }: Response): boolean =>
  headers.get('idempotent-replayed')?.toLowerCase() === 'true' ||
  headers.get('stripe-should-retry')?.toLowerCase() === 'false';

/** An upload goes in parts, which a 409 does not send again. */
const isLarge = ({ size, upload }: Write): boolean => size > LARGE_BYTES && !upload;

function mayBeAtWork(write: Write): boolean {
  if (isLarge(write)) return write.conflicts < LARGE_WAITS.length;
  return Math.abs(Date.now() - (write.atWorkSince ?? Date.now())) < AT_WORK_MS;
}

export function stateAfter(write: Write, answer: Answer | undefined, given: Circumstances): OutboxState {
  if (!answer || answer.retryableBy) return 'pending';
  const { response, meantStatus: status = response.status } = answer;
  if (status >= 500) return isMarkedFinal(response) ? 'rejected' : 'pending';
  if ([...NEVER_FINAL, ...write.retriedStatuses].includes(status)) return 'pending';
  if (status === 409 && given.isRepeat && mayBeAtWork(write)) return 'pending';
  const wantsSignIn =
    status === 401 || answer.awaitsSignIn || response.redirected || response.type === 'opaqueredirect';
  if (given.metGateway || (wantsSignIn && !given.isLive)) return 'paused';
  return status < 400 ? 'delivered' : 'rejected';
}

/** Whether a whole HTML document has answered a JSON write that asked for none. That is no receipt. */
export async function isFromGateway(
  { init, method }: Write,
  response: Response | undefined,
  isLive: boolean,
): Promise<boolean> {
  const headers = new Headers(init!.headers);
  if (!response?.ok || !mayHaveBody(method, response) || !isJson(contentType({ headers }))) return false;
  if (/^text\/html/i.test(headers.get('accept') ?? '')) return false;
  const reader = response.clone().body?.getReader();
  if (!reader) return false;
  const isLabelled = isLabelledHtml(response);
  const first = await within(systemClock, isLive && !isLabelled ? SNIFF_MS : BODY_MS, reader.read());
  reader.cancel().catch(() => {});
  return first ? beginsDocument(first.value) : isLabelled;
}

/** The start of an answer, for the app to read later. */
export async function summarize({ response, chunks }: Answer, ms = BODY_MS): Promise<Summary> {
  const reader = chunks ? undefined : response.clone().body?.getReader();
  const held = chunks?.values();
  const decoder = new TextDecoder();
  let body = '';
  let truncated = false;
  const stop = (): void => {
    truncated = true;
    reader?.cancel().catch(() => {});
  };
  const timer = setTimeout(stop, ms);
  try {
    for (let chunk; !truncated && (chunk = (held?.next() ?? (await reader?.read()))?.value);) {
      body += decoder.decode(chunk, { stream: true });
      if (body.length > BODY_KEPT) stop();
    }
  } catch {
    truncated = true;
  }
  clearTimeout(timer);
  const headers = Object.fromEntries(response.headers);
  return { status: response.status, headers, body: body.slice(0, BODY_KEPT), ...(truncated && { truncated }) };
}

function waitAfter(write: Write, response: Response, now: number): number {
  const asked = Math.min(retryAfter(response, now) ?? 0, LONGEST_RETRY_AFTER);
  return Math.max(asked, (response.status === 409 && isLarge(write) && LARGE_WAITS[write.conflicts]) || 0);
}

export function withOutcome(write: Write, state: OutboxState, answer?: Answer, summary?: Summary): Write {
  const { response, meantStatus } = answer ?? {};
  const { serverErrors = 0 } = write;
  const now = Date.now();
  const wait = response && state === 'pending' && waitAfter(write, response, now);
  const sent: Write = {
    ...write,
    state,
    attempts: write.attempts + 1,
    status: response?.status || undefined,
    meantStatus,
    // A send with no answer says nothing of the server.
    serverErrors: !response ? serverErrors : response.status >= 500 ? serverErrors + 1 : 0,
    conflicts: write.conflicts + Number(response?.status === 409),
    atWorkSince: write.atWorkSince ?? (response?.status === 409 ? now : undefined),
    notBefore: wait ? now + wait : undefined,
    askedWait: wait || undefined,
  };
  if (state === 'pending' || state === 'paused') return { ...sent, lastResponse: summary ?? write.lastResponse };

  const finished: Write = { ...sent, line: undefined, finishedAt: now, response: summary, lastResponse: undefined };
  if (state === 'delivered') return { ...finished, init: undefined, size: 0, deliveredSize: write.size };
  // A rejected write keeps what `retry` needs, but no credentials.
  const headers = write.init!.headers.filter(([name]) => !isCredential(name) && !write.renewedHeaders?.includes(name));
  return { ...finished, init: { ...write.init!, headers } };
}

export const resumed = (write: Write): Write => ({
  ...write,
  state: 'pending',
  line: queueOf(write),
  reason: undefined,
  conflicts: 0,
  serverErrors: 0,
  atWorkSince: undefined,
  finishedAt: undefined,
  response: undefined,
  ...(write.conflicts && isLarge(write) && { notBefore: undefined }),
});
