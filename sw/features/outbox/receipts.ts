// A worker may stop between storing a write and answering its page. The next worker then owes the page its 202, and
// must know the write again with no tag to go by. In doubt it gives none: a false 202 would lose a write.
import type { Receipt } from '../../../src/protocol/outbox.js';
import { digest, uniqueId } from '../../../src/system.js';
import type { Write, WriteBody } from '../../core/store/schema.js';
import type { OutboxStore } from './store.js';

const HASHED_AT_ONCE = 2_097_152;

/** What is known of a request that a stopped worker left unanswered. */
export interface Unanswered {
  client?: string;
  method: string;
  url: string;
  headers: [string, string][];
  body?: string | WriteBody;
  /** By `Date.now()`. Only its page knows these. */
  madeAt?: number;
  failedAt?: number;
  /** The page had no other write with this method and URL in flight at any time that this one was. */
  isAlone?: boolean;
}

export interface Receipts {
  /** What a write is stored with, so that it can be known again. */
  sourceOf(client: string | undefined, body: WriteBody, arrivedAt: number): Promise<Write['source']>;
  /** To be awaited before the page is answered, so that no later request is taken for this one. */
  settle(write: Write): Promise<boolean>;
  /** The write that an earlier worker stored for this request. */
  claim(user: string, request: Unanswered): Promise<Write | undefined>;
}

/** The one response that the worker makes itself. A stand-in is also where the server's answer has the real id. */
export function receiptOf({ id, recordPath = 'id' }: Write): Receipt {
  const atPath = recordPath.split('.').reduceRight<unknown>((value, key) => ({ [key]: value }), id) as object;
  const headers = { 'content-type': 'application/json', 'steady-outbox': id };
  return [JSON.stringify({ queued: true, ...atPath, id }), { status: 202, statusText: 'Accepted', headers }];
}

/** A Blob is never in memory whole. */
async function hashOf(body: string | WriteBody): Promise<string> {
  if (!(body instanceof Blob)) return digest(body);
  let hashes = '';
  for (let start = 0; start < body.size; start += HASHED_AT_ONCE)
    hashes += await digest(await body.slice(start, start + HASHED_AT_ONCE).arrayBuffer());
  return digest(hashes);
}

export function createReceipts(store: Pick<OutboxStore, 'list' | 'markAnswered'>): Receipts {
  const run = uniqueId();
  const startedAt = Date.now();
  const settle = (write: Write): Promise<boolean> => store.markAnswered(write).catch(() => false);

  return {
    settle,
    sourceOf: async (client, body, arrivedAt) => ({ client, run, arrivedAt, unanswered: await hashOf(body) }),
    async claim(user, { client, method, url, headers, body, madeAt = 0, failedAt = Infinity, isAlone }) {
      // Most failures have nothing to do with a stop, and need not wait for storage.
      if (madeAt > startedAt) return undefined;
      const hash = body === undefined ? undefined : await hashOf(body);
      const found = (await store.list(user)).filter(({ source, init, ...write }) => {
        if (!source || source.run === run || source.client !== client || source.arrivedAt < madeAt) return false;
        if (write.method.toUpperCase() !== method.toUpperCase() || write.url !== url) return false;
        const stored = new Headers(init?.headers);
        // These no longer have the values that the page gave them.
        for (const name of write.renewedHeaders ?? []) stored.delete(name);
        if (headers.some(([name, value]) => (stored.get(name) ?? value) !== value)) return false;
        // One that came after the failure is a later write, or the clock has been set back.
        const isAloneInTime = isAlone && source.arrivedAt <= Math.min(failedAt, Date.now());
        // Even an answer that was on its way is lost with the worker, but then only the time tells whose it was.
        if (!source.unanswered) return isAloneInTime && source.arrivedAt > madeAt;
        return hash ? hash === source.unanswered : isAloneInTime;
      });
      if (isAlone) return found.length === 1 ? (await settle(found[0]!), found[0]) : undefined;
      // Of identical requests, no more get a 202 than were stored.
      for (const write of found) if (await settle(write)) return write;
      return undefined;
    },
  };
}
