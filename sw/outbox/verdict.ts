// What an answer, or the lack of one, makes of a stored write.
import { retryAfter } from '../../src/http/time.js';
import type { OutboxState } from '../../src/core/events.js';
import type { OutboxEntry } from '../../src/protocol/messages.js';
import type { Write } from '../store/schema.js';

/** A 409 may mean that the server is still working on this key, so it is final only after so many. */
const CONFLICTS_TOLERATED = 4;
/** A mistaken `Retry-After` must not strand a write for good. */
const LONGEST_RETRY_AFTER = 86_400_000;
const BODY_KEPT = 65_536;
const BODY_MS = 5000;

/** `isLive`: the page that made the write is waiting for this answer, and can deal with a 401 or a redirect itself. */
export function stateAfter(write: Write, response: Response | undefined, isLive: boolean): OutboxState {
  if (!response) return 'pending';
  const { status } = response;
  if (status >= 500 || write.retriedStatuses.includes(status)) return 'pending';
  if (status === 409 && write.conflicts < CONFLICTS_TOLERATED) return 'pending';
  if (!isLive && (status === 401 || response.redirected || response.type === 'opaqueredirect')) return 'paused';
  return status < 400 ? 'delivered' : 'rejected';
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
    notBefore: wait ? now + wait : undefined,
    askedWait: wait || undefined,
  };
  if (state === 'pending' || state === 'paused') return sent;

  const finished: Write = { ...sent, line: undefined, finishedAt: now, response: summary };
  if (state === 'delivered') return { ...finished, init: undefined, size: 0 };
  // A rejected write keeps what `retry` needs, but no credentials.
  const headers = write.init!.headers.filter(([name]) => !/auth|token|secret|session|api-?key|[cx]srf/.test(name));
  return { ...finished, init: { ...write.init!, headers } };
}

export const resumed = (write: Write): Write => ({
  ...write,
  state: 'pending',
  line: [write.user, new URL(write.url).origin],
  conflicts: 0,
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
