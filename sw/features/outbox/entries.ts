// A write as the app sees it, and as the app may change it.
import { stated } from '../../../src/core/config/settings.js';
import { contentType } from '../../../src/core/http/body.js';
import type { Change, OutboxEntry } from '../../../src/protocol/outbox.js';
import type { Write, WriteBody } from '../../core/store/schema.js';
import { unknownOf } from './dependents.js';
import { targetOf } from './relations.js';
import { standInsIn } from './stand-ins.js';
import { resumed } from './verdict.js';

/** What only a running worker knows of the oldest write of a queue. */
export interface Standing {
  isSending: boolean;
  nextTryAt?: number;
  hasCourier: boolean;
}

export const typeOf = ({ init }: Pick<Write, 'init'>): string => contentType({ headers: new Headers(init?.headers) });
export const sizeOf = (body: WriteBody): number => (body instanceof Blob ? body.size : body.byteLength);

function reasonOf(write: Write, standing?: Standing): OutboxEntry['reason'] {
  if (write.reason || !write.line) return write.reason;
  if (standing?.isSending) return 'sending';
  if (write.state === 'paused') return write.metGateway ? 'gateway' : 'sign-in';
  if (unknownOf(write.standIns).length) return 'create';
  if (!standing) return 'earlier-write';
  if (write.upload && !standing.hasCourier) return 'missing-plugin';
  return write.status ? 'server' : 'network';
}

export function entryOf(write: Write, standing?: Standing): OutboxEntry {
  const { id, method, state, attempts, status, lane } = write;
  return stated<OutboxEntry>({
    id,
    url: targetOf(write),
    method,
    state,
    attempts,
    createdAt: write.createdAt ?? write.source?.arrivedAt,
    size: write.deliveredSize ?? write.size,
    lane,
    nextTryAt: standing?.nextTryAt,
    status,
    response: write.line ? write.lastResponse : write.response,
    reason: reasonOf(write, standing),
    superseded: state === 'rejected' ? write.superseded : undefined,
  });
}

/** A new write in the place of this one. It keeps its id, so that those which name it still do. */
export function changed(write: Write, change: Change, body: WriteBody): Write {
  const headers = new Headers(write.init!.headers);
  if (!write.upload) headers.set('idempotency-key', change.id);
  for (const [name, value] of change.headers) headers.set(name, value);
  const init = { ...write.init!, headers: [...headers] };
  const named = standInsIn(write.url, typeOf({ init }), body instanceof Blob ? undefined : body);
  return {
    ...resumed(write),
    init,
    size: sizeOf(body),
    changeId: change.id,
    standIns: named && Object.fromEntries(Object.keys(named).map((id) => [id, write.standIns?.[id] ?? null])),
    upload: write.upload && { sent: 0, creates: 0 },
    // Nothing that its page still waits for is this write.
    source: undefined,
  };
}
