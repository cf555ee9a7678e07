// An early request is a fetch that is made before the worker controls the page. It leaves at once, unprotected, and
// the worker later says whether to repeat it or to store its answer.
import type { RequestOptions } from '../core/config/options.js';
import { bytesUnlessStream } from '../core/http/request-body.js';
import { untilAborted } from '../core/signals.js';
import type { EarlySend, EarlyVerdict } from '../protocol/messages.js';
import type { Tag } from '../protocol/tag.js';
import { askPipeline, sleep } from './channel.js';
import { currentUser, session } from './session.js';

/** A body that takes longer is a stream or a download, and our copy must not keep it open. */
const BODY_MS = 10_000;

const open = new Set<{ url: string; end: RegExp; isOutdated?: boolean }>();

/** What these requests read is not to be stored, and what they wrote is not to be repeated. With no URL, all. */
export function outdateEarly(url?: string): void {
  for (const each of open) each.isOutdated ||= !url || each.url === url.split(each.end)[0];
}

/** Only the worker matches routes, so any of them may apply. */
export const anyOptions = (own: RequestOptions | undefined, test: (options: RequestOptions) => unknown): boolean =>
  [session.setup, ...(session.setup.routes ?? []), own ?? {}].some(test);

const mayBeRetried = (status: number, own?: RequestOptions): boolean =>
  /408|429|5../.test(`${status}`) ||
  (session.setup.auth && (session.setup.auth.statuses ?? [401]).includes(status)) ||
  anyOptions(own, ({ retry }) => retry && retry.statuses?.includes(status));

/** `request` is an unused copy of what `sending` sent. `repeat` sends it through the pipeline. */
export async function followEarly(
  request: Request,
  sending: Promise<Response>,
  { id, options }: Tag,
  repeat: (tag: Tag) => Promise<Response>,
): Promise<Response> {
  const { url, method, mode, credentials, cache, redirect, keepalive, signal } = request;
  const { handOver } = session;
  const user = currentUser();
  const sentAt = Date.now();
  // Under `ignoreQuery`, a write with another query outdates a read too.
  const end = method === 'GET' ? /[?#]/ : /#/;
  const watch = { url: url.split(end)[0]!, end, isOutdated: false };
  const isOutdated = (): boolean => watch.isOutdated || user !== currentUser();
  open.add(watch);
  const response = await sending.catch(() => {});
  const answeredAt = Date.now();

  async function report(body?: ArrayBuffer): Promise<EarlyVerdict | undefined> {
    await handOver;
    const copy = request.clone();
    const sent = await (copy.body ? bytesUnlessStream(copy) : copy.arrayBuffer());
    if (!sent) return undefined;
    const headers = [...request.headers];
    const init = {
      method,
      mode,
      credentials,
      cache,
      redirect,
      keepalive,
      headers,
      body: sent.byteLength ? sent : null,
    };
    const head: EarlySend['head'] =
      (response && {
        status: response.status,
        statusText: response.statusText,
        headers: [...response.headers],
        facts: { redirected: response.redirected, type: response.type },
      }) ||
      undefined;
    const send = { url, init, options, user, isOutdated: isOutdated(), sentAt, answeredAt, head, body };
    const verdict = await askPipeline('early', send);
    // A repeat would carry the next user's cookies.
    if (user !== null && user !== currentUser()) return undefined;
    return method === 'GET' || send.isOutdated === isOutdated() ? verdict : undefined;
  }

  async function keep({ body }: Response): Promise<void> {
    try {
      if (!(await report())?.wantsBody) return;
      const bounded = body?.pipeThrough(new TransformStream(), { signal: AbortSignal.timeout(BODY_MS) });
      await report(await new Response(bounded).arrayBuffer());
    } finally {
      body?.cancel().catch(() => {});
    }
  }

  let keeping: Promise<void> | undefined;
  try {
    if (!response || mayBeRetried(response.status, options)) {
      const deadline = options?.deadline ?? session.setup.deadline;
      const limits = deadline ? [sleep(sentAt + deadline - answeredAt)] : [];
      const tag = (await untilAborted(Promise.race([report(), ...limits]), signal))?.repeat;
      if (tag) {
        const repeated = await repeat({ ...tag, id });
        response?.body?.cancel().catch(() => {});
        return repeated;
      }
    } else if (session.isAttached || anyOptions(options, ({ cache }) => cache)) keeping = keep(response.clone());
  } catch {
    // The first outcome stands: the repeat failed too, or the worker is too old to know of early requests.
    signal.throwIfAborted();
  } finally {
    void Promise.allSettled([keeping]).then(() => open.delete(watch));
  }
  return sending;
}
