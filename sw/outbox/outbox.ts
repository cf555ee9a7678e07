import type { UrlTest } from '../../src/config/match.js';
import { type Answer, type Call, type Handler, headersOf, type Policy, withHeaders } from '../../src/core/call.js';
import { SteadyError } from '../../src/core/error.js';
import { deferred, onAbort, untilAborted } from '../../src/core/signals.js';
import type { OutboxEntry } from '../../src/protocol/messages.js';
import { uniqueId } from '../../src/system.js';
import type { Pages } from '../intercept/pages.js';
import { scope } from '../scope.js';
import { isQuotaError } from '../store/database.js';
import type { Write } from '../store/schema.js';
import type { State } from '../store/state.js';
import { Sender, type SenderNeeds } from './sender.js';
import { publicView } from './verdict.js';

export const SYNC_TAG = 'steadyfetch-outbox';

interface Needs extends Pick<SenderNeeds, 'store' | 'ownCall' | 'background'> {
  state: State;
  pages: Pages;
  /** Empties the cache, which matters less than a write. */
  makeRoom(): Promise<unknown>;
}

export interface Outbox {
  policy: Policy;
  /** Sends what is due. Resolves with whether writes still wait. */
  run(skipBackoff?: boolean): Promise<boolean>;
  interrupt(): void;
  list(): Promise<OutboxEntry[]>;
  flush(): Promise<void>;
  retry(id: string): Promise<void>;
  remove(id: string): Promise<void>;
  setHeaders(headers: [string, string][], covers: UrlTest): Promise<void>;
}

/** The one response that the worker makes itself. */
const accepted = (id: string): Answer => ({
  response: Response.json(
    { queued: true, id },
    { status: 202, statusText: 'Accepted', headers: { 'steady-outbox': id } },
  ),
});

function toWrite(call: Call, id: string, user: string, size: number): Omit<Write, 'sequence'> {
  const { method, credentials, mode, referrer, referrerPolicy } = call.request;
  const { timeout, compress, retry } = call.options;
  return {
    id,
    url: call.url,
    method,
    user,
    line: [user, call.origin],
    state: 'pending',
    attempts: 0,
    conflicts: 0,
    // A no-cors request could not carry the key.
    init: {
      credentials,
      mode: mode === 'no-cors' ? 'cors' : mode,
      referrer,
      referrerPolicy,
      headers: [...headersOf(call)],
    },
    size,
    timeout,
    compress,
    retriedStatuses: retry.statuses,
  };
}

const resumed = (write: Write): Write => ({
  ...write,
  state: 'pending',
  line: [write.user, new URL(write.url).origin],
  conflicts: 0,
  finishedAt: undefined,
  response: undefined,
});

export function createOutbox({ state, pages, makeRoom, ...needs }: Needs): Outbox {
  const { store } = needs;
  const senders = new Map<string, Sender>();
  let deliver: Handler;
  /** Writes are committed in the order they were made, however long their bodies take to read. */
  let lastCommit: Promise<unknown> = Promise.resolve();

  const currentUser = (): string | undefined => (state.values.user === null ? '' : state.values.user);
  const loadUser = async (): Promise<string> => (await state.load(), currentUser()!);

  function announce({ id, url, method, state, status, attempts, user }: Write): void {
    if (user !== currentUser()) return;
    pages.broadcast({ event: { type: 'outbox', id, url, method, time: Date.now(), state, status, attempt: attempts } });
  }

  function senderOf(user: string, origin: string): Sender {
    const key = `${origin} ${user}`;
    if (!senders.has(key)) {
      const sender = new Sender([user, origin], {
        ...needs,
        currentUser,
        announce,
        deliver: (call) => deliver(call),
        isUserConfirmed: async (owner) => !owner || pages.haveStatedUser(),
        wakeIn: (ms) => pages.broadcast({ wakeIn: ms }),
      });
      senders.set(key, sender);
    }
    return senders.get(key)!;
  }

  async function run(skipBackoff = false): Promise<boolean> {
    const user = await loadUser();
    const lines = (await store.origins(user)).map((origin) => senderOf(user, origin));
    if (skipBackoff) lines.forEach((sender) => sender.skipBackoff());
    await Promise.all(lines.map((sender) => sender.run()));
    return lines.some(({ hasBacklog }) => hasBacklog);
  }

  async function edit(id: string | undefined, change: (write: Write) => Write | null | undefined): Promise<void> {
    await lastCommit;
    const edited = await store.edit(await loadUser(), id, change);
    edited.forEach(announce);
  }

  const runSoon = (): void => needs.background(run(true).catch(() => {}));

  /** Resolves once the write is on disk; the `answer` follows. */
  async function commit(
    call: Call,
    owner: Promise<string>,
    turn: Promise<unknown>,
  ): Promise<{ answer: Promise<Answer> }> {
    await turn;
    const [user, body] = await Promise.all([owner, untilAborted(call.body!, call.signal)]);
    const id = uniqueId();
    const write = toWrite(call, id, user, body.byteLength);
    announce(
      await store.add(write, body).catch(async (error) => {
        if (!isQuotaError(error)) throw error;
        await makeRoom();
        return store.add(write, body);
      }),
    );

    const sender = senderOf(user, call.origin);
    const { promise, resolve: settle } = deferred<Answer | undefined>();
    if (sender.hasBacklog) settle(undefined);
    else sender.await(id, { call, settle });
    const stopListening = onAbort(call.signal, () => sender.release(id));
    sender.hint();
    void sender.run();

    const answer = promise.then((real) => {
      stopListening();
      if (real) return real;
      // Background Sync goes on after the last page has closed.
      (scope.registration as { sync?: { register(tag: string): Promise<void> } }).sync
        ?.register(SYNC_TAG)
        .catch(() => {});
      return accepted(id);
    });
    return { answer };
  }

  async function write(original: Call): Promise<Answer> {
    const call = headersOf(original).has('idempotency-key')
      ? original
      : withHeaders(original, { 'idempotency-key': uniqueId() });
    const owner = currentUser() === undefined ? loadUser() : Promise.resolve(currentUser()!);
    owner.catch(() => {});
    const committing = commit(call, owner, lastCommit);
    lastCommit = committing.catch(() => {});
    try {
      return await (
        await committing
      ).answer;
    } catch (error) {
      if (!(error instanceof SteadyError) || call.signal.aborted) throw error;
      // It cannot be stored. One try is still better than none, unless it would overtake a stored write.
      const user = currentUser() ?? '';
      const head =
        currentUser() === undefined ? undefined : await store.head([user, call.origin]).catch(() => undefined);
      if (head || senderOf(user, call.origin).isBusy) throw error;
      call.sends.left = 1;
      return deliver(call);
    }
  }

  return {
    policy(next) {
      deliver = next;
      return async (call) => {
        if (call.isWrite && call.options.outbox && call.options.idempotent !== false) return write(call);
        const answer = await next(call);
        if (senders.size && answer.attempt && answer.response.ok)
          senders.get(`${call.origin} ${currentUser()}`)?.hint();
        return answer;
      };
    },
    run,
    interrupt: () => senders.forEach((sender) => sender.interrupt()),
    list: async () => (await lastCommit, await store.list(await loadUser())).map(publicView),
    async flush() {
      await edit(undefined, (write) => (write.state === 'paused' ? resumed(write) : undefined));
      await run(true);
    },
    retry: (id) => edit(id, (write) => (write.init ? resumed(write) : undefined)).then(runSoon),
    remove: (id) =>
      edit(id, () => null).then(() => senders.forEach((sender) => (sender.skipBackoff(), void sender.run()))),
    setHeaders: (added, covers) =>
      edit(undefined, (write) => {
        if (!write.init || !covers(new URL(write.url))) return undefined;
        const headers = new Headers(write.init.headers);
        for (const [name, value] of added) headers.set(name, value);
        const renewed = { ...write, init: { ...write.init, headers: [...headers] } };
        return write.state === 'paused' ? resumed(renewed) : renewed;
      }).then(runSoon),
  };
}
