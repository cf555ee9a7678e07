// What becomes of a request that names a stand-in: it waits for that create, and then goes with the real id.
import type { Answer } from '../../../src/core/answer.js';
import { type Call, type Handler, headersOf } from '../../../src/core/call.js';
import { waitFor } from '../../../src/core/clock.js';
import { networkError, SteadyError } from '../../../src/core/error.js';
import { contentType } from '../../../src/core/http/body.js';
import { endpointOf } from '../../../src/core/http/endpoint.js';
import { changedRequest } from '../../../src/core/http/request-copies.js';
import { deferred, untilAborted } from '../../../src/core/signals.js';
import { monotonicClock as clock } from '../../../src/system.js';
import type { Write } from '../../core/store/schema.js';
import { realBody, type RealIds, realUrl, standInsIn } from './stand-ins.js';
import type { OutboxStore } from './store.js';

/** By stand-in, its write, or `undefined` if the user has none. */
export type Creates = Map<string, Write | undefined>;

export const unknownOf = (realIds: RealIds = {}): string[] => Object.keys(realIds).filter((id) => !realIds[id]);

export async function createsOf(store: Pick<OutboxStore, 'find'>, user: string, realIds?: RealIds): Promise<Creates> {
  return new Map(await Promise.all(unknownOf(realIds).map(async (id) => [id, await store.find(user, id)] as const)));
}

const learn = (realIds: RealIds, creates: Creates): RealIds =>
  Object.fromEntries(Object.entries(realIds).map(([id, real]) => [id, real ?? creates.get(id)?.recordId ?? null]));

/** The write as these creates leave it. Gives nothing if they change nothing. */
export function withCreates<Given extends Omit<Write, 'sequence'> & Partial<Write>>(
  write: Given,
  creates: Creates,
): Given | undefined {
  if (!write.standIns) return undefined;
  const standIns = learn(write.standIns, creates);
  // A changed write may name a later one, and the two would wait for each other.
  const mayCome = (create?: Write): boolean => !!create?.line && create.sequence < (write.sequence ?? Infinity);
  const isOrphan = !!write.line && unknownOf(standIns).some((id) => creates.has(id) && !mayCome(creates.get(id)));
  if (isOrphan !== (write.reason === 'create-failed')) {
    const state = isOrphan ? 'paused' : 'pending';
    return { ...write, standIns, state, reason: isOrphan ? 'create-failed' : undefined };
  }
  return unknownOf(standIns).length < unknownOf(write.standIns).length ? { ...write, standIns } : undefined;
}

export function withRealIds(call: Call, realIds?: RealIds): Call {
  if (!realIds) return call;
  const { request } = call;
  const url = realUrl(call.url, realIds);
  const type = contentType({ headers: headersOf(call) });
  const body = call.body?.then((bytes) => realBody(url, type, bytes, realIds));
  if (url === call.url) return { ...call, body };
  const moved = changedRequest(request, { headers: request.headers }, url);
  return { ...call, body, url, request: moved, endpoint: endpointOf(request.method, new URL(url)) };
}

export interface DependentNeeds {
  store: OutboxStore;
  /** Hears whenever a write has changed. Returns the function that stops listening. */
  onChange(listener: () => void): () => void;
  /** Somebody is waiting for this write. */
  hurry(write: Write): void;
}

const neverCreated = (id: string): SteadyError =>
  new SteadyError(
    'outbox-not-found',
    `The request names the stand-in "${id}", and this user has no write that will give it a real id.`,
    'Retry that write if outbox.list() has it. Otherwise create the record again.',
  );

/** For a request that is not stored. It waits for its creates for as long as it would for the network. */
export async function sendWithRealIds(needs: DependentNeeds, next: Handler, call: Call): Promise<Answer> {
  // A body that cannot be read is reported where it is sent.
  const body = call.body && (await untilAborted(call.body, call.signal).catch(() => undefined));
  let realIds = standInsIn(call.url, contentType({ headers: headersOf(call) }), body);
  const until = clock.now() + (call.options.waitForNetwork || 0);
  while (realIds) {
    const { promise: changed, resolve: onChange } = deferred();
    const stopListening = needs.onChange(onChange);
    try {
      const creates = await createsOf(needs.store, (await call.session.user()) ?? '', realIds);
      const awaited = unknownOf((realIds = learn(realIds, creates)));
      if (!awaited.length) break;
      const lost = awaited.find((id) => !creates.get(id)?.line);
      if (lost) throw neverCreated(lost);
      if (clock.now() >= until) throw networkError('the record that it names has yet to be created');
      for (const id of awaited) needs.hurry(creates.get(id)!);
      call.onSetback?.();
      await waitFor<void>(clock, until - clock.now(), call.signal, (end) => void changed.then(end));
    } finally {
      stopListening();
    }
  }
  return next(withRealIds(call, realIds));
}
