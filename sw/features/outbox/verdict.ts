// What an answer, or the lack of one, makes of a stored write.
import { within } from '../../../src/core/clock.js';
import type { OutboxState } from '../../../src/core/events.js';
import { contentType, isJson, mayHaveBody } from '../../../src/core/http/body.js';
import { beginsDocument, isLabelledHtml } from '../../../src/core/http/html.js';
import { retryAfter } from '../../../src/core/http/time.js';
import { isCredential } from '../../../src/core/identity/credentials.js';
import type { OutboxEntry } from '../../../src/protocol/messages.js';
import { systemClock } from '../../../src/system.js';
import type { Write } from '../../core/store/schema.js';

/** For this long a 409 to a repeat means that the server is still at work on that key. */
const AT_WORK_MS = 300_000;
/** They say nothing of the write, whatever `retry.statuses` holds. */
const NEVER_FINAL = [421, 425];
/** A mistaken `Retry-After` must not strand a write for good. */
const LONGEST_RETRY_AFTER = 86_400_000;
const BODY_KEPT = 65_536;
const BODY_MS = 5000;
/** How long a page waits for the first bytes of an answer that does not claim to be HTML. */
const SNIFF_MS = 150;

export interface Circumstances {
  /** The page that made the write is waiting for this answer, and can deal with a 401 or a redirect itself. */
  isLive: boolean;
  /** The server may have had this write before. */
  isRepeat: boolean;
  metGateway: boolean;
  /** It is one of `auth.statuses`, and no refresh has had its chance. */
  awaitsSignIn?: boolean;
  /** A plugin has called it a passing failure. */
  isRetryable?: boolean;
}

export function stateAfter(write: Write, response: Response | undefined, given: Circumstances): OutboxState {
  if (!response || given.isRetryable) return 'pending';
  const { status } = response;
  if (status >= 500 || [...NEVER_FINAL, ...write.retriedStatuses].includes(status)) return 'pending';
  const atWorkFor = Math.abs(Date.now() - (write.atWorkSince ?? Date.now()));
  if (status === 409 && given.isRepeat && atWorkFor < AT_WORK_MS) return 'pending';
  const wantsSignIn = status === 401 || given.awaitsSignIn || response.redirected || response.type === 'opaqueredirect';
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
export async function summarize(response: Response): Promise<OutboxEntry['response']> {
  const reader = response.body?.getReader();
  const decoder = new TextDecoder();
  let body = '';
  let truncated = false;
  const stop = (): void => {
    truncated = true;
    reader?.cancel().catch(() => {});
  };
  const timer = setTimeout(stop, BODY_MS);
  try {
    for (let chunk; (chunk = (await reader?.read())?.value);) {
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

export function withOutcome(
  write: Write,
  state: OutboxState,
  response?: Response,
  summary?: OutboxEntry['response'],
): Write {
  const now = Date.now();
  const wait = response && state === 'pending' && Math.min(retryAfter(response, now) ?? 0, LONGEST_RETRY_AFTER);
  const sent: Write = {
    ...write,
    state,
    attempts: write.attempts + 1,
    status: response?.status || undefined,
    conflicts: write.conflicts + Number(response?.status === 409),
    atWorkSince: write.atWorkSince ?? (response?.status === 409 ? now : undefined),
    notBefore: wait ? now + wait : undefined,
    askedWait: wait || undefined,
  };
  if (state === 'pending' || state === 'paused') return sent;

  const finished: Write = { ...sent, line: undefined, finishedAt: now, response: summary };
  if (state === 'delivered') return { ...finished, init: undefined, size: 0 };
  // A rejected write keeps what `retry` needs, but no credentials.
  const headers = write.init!.headers.filter(([name]) => !isCredential(name) && !write.renewedHeaders?.includes(name));
  return { ...finished, init: { ...write.init!, headers } };
}

export const resumed = (write: Write): Write => ({
  ...write,
  state: 'pending',
  line: [write.user, new URL(write.url).origin],
  conflicts: 0,
  atWorkSince: undefined,
  finishedAt: undefined,
  response: undefined,
});

export const publicView = ({ id, url, method, state, attempts, status, response }: Write): OutboxEntry => ({
  id,
  url,
  method,
  state,
  attempts,
  ...(status && { status }),
  ...(response && { response }),
});
