// Joins the intake to one sender per queue, and tells pages and other writes of each change.
import type { Answer } from '../../../src/core/answer.js';
import type { Call, Handler, Policy } from '../../../src/core/call.js';
import type { SteadyEvent } from '../../../src/core/events.js';
import { isDurable } from '../../../src/core/http/methods.js';
import type { HeaderList } from '../../../src/core/identity/credentials.js';
import { STAND_IN_MARK } from '../../../src/protocol/outbox.js';
import type { WorkerCore } from '../../core/feature.js';
import { probe } from '../../core/requests/transport.js';
import type { Write } from '../../core/store/schema.js';
import { outboxStore } from './backups.js';
import type { Courier } from './courier.js';
import { type DependentNeeds, sendWithRealIds } from './dependents.js';
import { createIntake, type Intake } from './intake.js';
import { originOf, type QueueKey, queueOf } from './queues.js';
import { createRelations, type Relations, targetOf } from './relations.js';
import { withRenewal } from './renewal.js';
import { Sender, type SenderNeeds } from './sender.js';
import type { OutboxStore } from './store.js';

export interface Outbox {
  readonly store: OutboxStore;
  readonly intake: Intake;
  readonly relations: Relations;
  courier?: Courier;
  policy: Policy;
  senderOf(queue: QueueKey): Sender;
  /** Tells of a write as it now is, or that it has been removed. */
  announce(write: Write, isRemoved?: boolean): void;
  /** Sends what is due. Resolves with whether writes still wait. */
  run(skipBackoff?: boolean): Promise<boolean>;
  /** Skips any backoff, and does not wait. */
  runSoon(): void;
  noteLoss(): void;
  noteReturn(): void;
  /** Gives the result of a refresh to the current user's waiting writes, and tries those again that were refused. */
  renew(headers: HeaderList): Promise<void>;
}

const markingReceipt = (answer: Answer): Answer =>
  !answer.attempt && answer.response.headers.has('steady-outbox') ? { ...answer, rescuedBy: 'outbox' } : answer;

export function createOutbox(core: WorkerCore): Outbox {
  const { state, pages, users, network, database, recountUnsent, background } = core;
  const store = outboxStore({
    database,
    mostBytes: () => core.settings().outboxSize,
    onForgotten: (write) => relations.forget(write),
    onRestored: () => (relations.reset(), recountUnsent()),
  });
  const relations: Relations = createRelations(store, announce);
  database.onLost(relations.reset);
  const senders = new Map<string, Sender>();
  const listeners = new Set<() => void>();
  const { identity } = users;
  let next: Handler;

  const currentUser = (): string | undefined => (identity.user === null ? '' : identity.user);
  const loadUser = async (): Promise<string> => (await state.load(), currentUser()!);

  function announce(write: Write, isRemoved?: boolean): void {
    const { id, method, status, attempts: attempt, user, upload } = write;
    const event: SteadyEvent = {
      ...{ type: 'outbox', id, url: targetOf(write), method, time: Date.now(), status, attempt },
      state: isRemoved ? 'removed' : write.state,
      ...(upload && { sent: upload.sent, size: write.deliveredSize ?? write.size }),
    };
    if (isRemoved) relations.forget(write);
    else relations.note(write);
    listeners.forEach((listener) => listener());
    recountUnsent();
    if (user === currentUser()) return pages.broadcast({ event, user: user || null });
    for (const [clientId] of pages.known()) if (users.knownOf(clientId) === (user || null)) pages.tell(clientId, event);
  }

  /** A good answer to any request is a sign that its server is back. */
  function hint(origin: string): void {
    for (const sender of senders.values())
      if (sender.hasBacklog && sender.queue[0] === currentUser() && originOf(sender.queue) === origin) sender.hint();
  }

  function noteAnswer({ origin }: Call, answer: Answer): Answer {
    if (answer.attempt && answer.response.ok && !answer.retryableBy) hint(origin);
    return answer;
  }

  const needs: SenderNeeds = {
    store,
    relations,
    announce,
    background,
    clock: network.clock,
    gaps: network.gaps,
    ownCall: core.ownCall,
    probe: (signal) => probe(true, signal),
    courier: () => outbox.courier,
    auth: () => core.settings().auth,
    sessionOf: (user) => (user === currentUser() ? identity.session : undefined),
    deliver: (call) => next(call),
    // Storage may still name the user before the one that a page is stating.
    isUserConfirmed: async (owner) =>
      !owner || ((await pages.haveStatedUser()) && !pages.known().some(([page]) => users.statements.isChanging(page))),
    wakeIn: (ms) => pages.broadcast({ wakeIn: ms }),
    async onEnded(write) {
      if (write.state === 'delivered') hint(originOf(queueOf(write)));
      if (await relations.passOn(write)) for (const sender of senders.values()) if (sender.isBusy) void sender.run();
    },
  };

  const forDependents: DependentNeeds = {
    store,
    hurry: (write) => senderOf(write.line!).hint(),
    onChange: (listener) => (listeners.add(listener), () => listeners.delete(listener)),
  };

  /** No body can name a stand-in before the database has been raised for one. */
  function pass(call: Call): Promise<Answer> {
    const mayName = call.url.includes(STAND_IN_MARK) || (call.body && database.isRaised());
    return mayName && call.request.mode !== 'navigate' ? sendWithRealIds(forDependents, next, call) : next(call);
  }

  const intake = createIntake({ ...core, ...needs, senderOf, pass });

  function senderOf(queue: QueueKey): Sender {
    const key = JSON.stringify(queue);
    if (!senders.has(key)) senders.set(key, new Sender(queue, needs));
    return senders.get(key)!;
  }

  async function run(skipBackoff = false): Promise<boolean> {
    const own = (await store.queues(await loadUser())).map(senderOf);
    if (skipBackoff) own.forEach((sender) => sender.skipBackoff());
    await Promise.all(own.map((sender) => sender.run()));
    // One lane may have woken another that had stopped already.
    await Promise.all(own.map((sender) => sender.running));
    return own.some(({ hasBacklog }) => hasBacklog);
  }

  const outbox: Outbox = {
    store,
    intake,
    relations,
    senderOf,
    announce,
    run,
    runSoon: () => background(run(true).catch(() => {})),
    policy(inner) {
      next = inner;
      return (call) => {
        if (isDurable(call)) return intake.take(call).then(markingReceipt);
        intake.pass(call);
        return senders.size ? pass(call).then((answer) => noteAnswer(call, answer)) : pass(call);
      };
    },
    noteLoss() {
      for (const sender of senders.values()) {
        sender.giveReceipt();
        sender.lifeline.noteLoss();
      }
    },
    noteReturn() {
      senders.forEach(({ lifeline }) => lifeline.noteReturn());
      outbox.runSoon();
    },
    async renew(headers) {
      const rules = needs.auth();
      const user = currentUser();
      if (!rules || user === undefined) return;
      await store.edit(user, undefined, (write) => withRenewal(write, headers, rules.covers));
      outbox.runSoon();
    },
  };
  return outbox;
}
