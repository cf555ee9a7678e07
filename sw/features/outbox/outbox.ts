// Joins the intake to one sender per user and origin, and carries out the commands of `steady.outbox`.
import type { Answer } from '../../../src/core/answer.js';
import type { Call, Handler, Policy } from '../../../src/core/call.js';
import type { UrlTest } from '../../../src/core/config/match.js';
import { notInOutbox } from '../../../src/core/error.js';
import type { SteadyEvent } from '../../../src/core/events.js';
import { isDurable } from '../../../src/core/http/methods.js';
import type { HeaderList } from '../../../src/core/identity/credentials.js';
import type { Session } from '../../../src/core/identity/session.js';
import type { OutboxEntry, Receipt } from '../../../src/protocol/messages.js';
import type { WorkerCore } from '../../core/feature.js';
import type { Write } from '../../core/store/schema.js';
import { outboxStore } from './backups.js';
import { createIntake } from './intake.js';
import type { Unanswered } from './receipts.js';
import { withRenewal } from './renewal.js';
import { Sender, type SenderNeeds } from './sender.js';
import { publicView, resumed } from './verdict.js';

type Owner = Session['user'];

/** Each command acts on the writes of the user whose page gave it. */
export interface Outbox {
  join: Policy;
  store: Policy;
  /** Sends what is due. Resolves with whether writes still wait. */
  run(skipBackoff?: boolean): Promise<boolean>;
  list(owner: Owner): Promise<OutboxEntry[]>;
  request(owner: Owner, id: string): Promise<[url: string, init: RequestInit]>;
  receipt(owner: Owner, request: Unanswered): Promise<Receipt | undefined>;
  flush(owner: Owner): Promise<void>;
  retry(owner: Owner, id: string): Promise<void>;
  remove(owner: Owner, id: string): Promise<void>;
  setHeaders(owner: Owner, headers: [string, string][], covers: UrlTest): Promise<void>;
  /** Gives the result of a refresh to the current user's waiting writes, and tries those again that were refused. */
  renew(headers: HeaderList): Promise<void>;
}

export function createOutbox(core: WorkerCore): Outbox {
  const { state, pages, users, recountUnsent } = core;
  const store = outboxStore(core.database, recountUnsent);
  const senders = new Map<string, Sender>();
  const { identity } = users;
  let next: Handler;

  const currentUser = (): string | undefined => (identity.user === null ? '' : identity.user);
  const loadUser = async (): Promise<string> => (await state.load(), currentUser()!);

  function announce({ id, url, method, state, status, attempts, user }: Write): void {
    const event: SteadyEvent = { type: 'outbox', id, url, method, time: Date.now(), state, status, attempt: attempts };
    recountUnsent();
    if (user === currentUser()) return pages.broadcast({ event, user: user || null });
    for (const [clientId] of pages.known()) if (users.knownOf(clientId) === (user || null)) pages.tell(clientId, event);
  }

  const needs: SenderNeeds = {
    store,
    ownCall: core.ownCall,
    background: core.background,
    auth: () => core.settings().auth,
    sessionOf: (user) => (user === currentUser() ? identity.session : undefined),
    announce,
    deliver: (call) => next(call),
    // Storage may still name the user before the one that a page is stating.
    isUserConfirmed: async (owner) =>
      !owner || ((await pages.haveStatedUser()) && !pages.known().some(([page]) => users.statements.isChanging(page))),
    wakeIn: (ms) => pages.broadcast({ wakeIn: ms }),
  };
  const intake = createIntake({ ...core, ...needs, senderOf });

  function senderOf(user: string, origin: string): Sender {
    const key = `${origin} ${user}`;
    if (!senders.has(key)) senders.set(key, new Sender([user, origin], needs));
    return senders.get(key)!;
  }

  async function run(skipBackoff = false): Promise<boolean> {
    const user = await loadUser();
    const queues = (await store.origins(user)).map((origin) => senderOf(user, origin));
    if (skipBackoff) queues.forEach((sender) => sender.skipBackoff());
    await Promise.all(queues.map((sender) => sender.run()));
    return queues.some(({ hasBacklog }) => hasBacklog);
  }

  async function edit(
    owner: Owner,
    id: string | undefined,
    change: (write: Write) => Write | null | undefined,
  ): Promise<void> {
    await intake.committed();
    const edited = await store.edit((await owner()) ?? '', id, change);
    edited.forEach(announce);
    recountUnsent();
  }

  /** A good answer to any request is a sign that its server is back. */
  function noteAnswer({ origin }: Call, { attempt, response, retryableBy }: Answer): void {
    if (attempt && response.ok && !retryableBy) senders.get(`${origin} ${currentUser()}`)?.hint();
  }

  const runSoon = (): void => needs.background(run(true).catch(() => {}));

  return {
    join: intake.join,
    store(inner) {
      next = inner;
      return (call) => {
        if (isDurable(call)) return intake.take(call);
        intake.pass(call);
        return senders.size ? next(call).then((answer) => (noteAnswer(call, answer), answer)) : next(call);
      };
    },
    run,
    list: async (owner) => (await intake.committed(), await store.list((await owner()) ?? '')).map(publicView),
    async request(owner, id) {
      const write = await store.find((await owner()) ?? '', id);
      const body = write?.init && (await store.body(write));
      if (!write || !body) throw notInOutbox(id);
      return [write.url, { ...write.init, method: write.method, body: body.byteLength ? body : null }];
    },
    receipt: async (owner, request) => intake.receiptFor((await owner()) ?? '', request),
    async flush(owner) {
      await edit(owner, undefined, (write) => (write.state === 'paused' ? resumed(write) : undefined));
      await run(true);
    },
    retry: (owner, id) => edit(owner, id, (write) => (write.init ? resumed(write) : undefined)).then(runSoon),
    remove: (owner, id) =>
      edit(owner, id, () => null).then(() => senders.forEach((sender) => (sender.skipBackoff(), void sender.run()))),
    async renew(headers) {
      const rules = needs.auth();
      const user = currentUser();
      if (!rules || user === undefined) return;
      await store.edit(user, undefined, (write) => withRenewal(write, headers, rules.covers));
      runSoon();
    },
    setHeaders: (owner, added, covers) =>
      edit(owner, undefined, (write) => {
        if (!write.init || !covers(new URL(write.url))) return undefined;
        const headers = new Headers(write.init.headers);
        for (const [name, value] of added) headers.set(name, value);
        const renewed = { ...write, init: { ...write.init, headers: [...headers] } };
        return write.state === 'paused' ? resumed(renewed) : renewed;
      }).then(runSoon),
  };
}
