// `steady.outbox`. Each command acts on the writes of the user whose page gave it.
import { urlTest } from '../../../src/core/config/match.js';
import { notInOutbox } from '../../../src/core/error.js';
import type { Commander } from '../../../src/core/feature.js';
import type { Handlers } from '../../../src/protocol/messages.js';
import type { Change, OutboxEntry } from '../../../src/protocol/outbox.js';
import type { Write } from '../../core/store/schema.js';
import { changed, entryOf, typeOf } from './entries.js';
import type { Outbox } from './outbox.js';
import { queueOf } from './queues.js';
import { targetOf } from './relations.js';
import { realBody } from './stand-ins.js';
import { resumed } from './verdict.js';

type Edit = (write: Write) => Write | null | undefined;

export function commandsOf(outbox: Outbox, { clientId, session, home }: Commander): Partial<Handlers> {
  const { store, intake, relations, announce, senderOf } = outbox;
  const owner = async (): Promise<string> => (await session.user()) ?? '';
  /** A command comes after the writes that its page made before it. */
  const settledOwner = async (): Promise<string> => (await intake.committed(), owner());

  async function edit(id: string | undefined, change: Edit): Promise<void> {
    const removed = new Map<string, Write>();
    const edited = await store.edit(await settledOwner(), id, (before) => {
      const after = change(before);
      if (after === null) removed.set(before.id, before);
      return after;
    });
    for (const write of removed.values()) announce(write, true);
    for (const write of edited) announce(write);
    for (const write of [...removed.values(), ...edited]) await relations.passOn(write);
  }

  /** Gives nothing for an id that is not this user's. */
  async function withoutSending<Result>(id: string, work: (write: Write) => Promise<Result>): Promise<Result | void> {
    const write = await store.find(await settledOwner(), id);
    return write && senderOf(queueOf(write)).holding(id, () => work(write));
  }

  async function change({ user, id }: Write, given: Change): Promise<true> {
    const write = await store.find(user, id);
    if (write?.changeId === given.id) return true;
    const bytes = write?.init && (given.body ?? (await store.body(write)));
    if (!bytes) throw notInOutbox(id);
    const isBlob = bytes instanceof Blob;
    const body = write.upload ? new Blob([bytes]) : isBlob ? await bytes.arrayBuffer() : bytes;
    senderOf(queueOf(write)).giveReceipt(id);
    const after = await store.replace(changed(write, given, body), body);
    announce(after);
    await relations.passOn(after);
    return true;
  }

  async function list(): Promise<OutboxEntry[]> {
    const seen = new Set<string>();
    return (await store.list(await settledOwner())).map((write) => {
      const { id, line } = write;
      if (!line || seen.has(line[1])) return entryOf(write);
      seen.add(line[1]);
      const sender = senderOf(line);
      const { nextTryAt } = sender;
      return entryOf(write, { isSending: sender.isSending(id), nextTryAt, hasCourier: !!outbox.courier });
    });
  }

  /** Only its create can resume a write that waits for one. */
  const resumedIfPaused: Edit = (write) => (write.state === 'paused' && !write.reason ? resumed(write) : undefined);

  return {
    outboxList: list,
    async outboxRequest(id) {
      const write = await store.find(await owner(), id);
      const stored = write?.init && (await store.body(write));
      if (!write || !stored) throw notInOutbox(id);
      const body = stored instanceof Blob ? stored : realBody(write.url, typeOf(write), stored, write.standIns);
      return [targetOf(write), { ...write.init, method: write.method, body: write.size ? body : null }];
    },
    async outboxReceipt(key, madeAt, isAlone, headers, body, failedAt) {
      const [method = '', url = ''] = key.split(' ');
      const request = { client: clientId, method, url, headers, body, madeAt, failedAt, isAlone };
      return intake.receiptFor(await owner(), request);
    },
    async outboxFlush() {
      await edit(undefined, resumedIfPaused);
      await outbox.run(true);
    },
    async outboxRetry(id) {
      await edit(id, (write) => (write.init && write.reason !== 'create-failed' ? resumed(write) : undefined));
      outbox.runSoon();
    },
    async outboxChange(id, given) {
      if (!(await withoutSending(id, (write) => change(write, given)))) throw notInOutbox(id);
      outbox.runSoon();
    },
    async outboxRemove(id) {
      await withoutSending(id, (write) => edit(id, () => null).then(() => senderOf(queueOf(write)).fail(id)));
      outbox.runSoon();
    },
    outboxClear: () => edit(undefined, ({ line }) => (line ? undefined : null)),
    async outboxSetHeaders(added, match = '/**') {
      const covers = urlTest(match, home);
      await edit(undefined, (write) => {
        if (!write.init || !covers(new URL(write.url))) return undefined;
        const headers = new Headers(write.init.headers);
        for (const [name, value] of added) headers.set(name, value);
        const renewed = { ...write, init: { ...write.init, headers: [...headers] } };
        return resumedIfPaused(renewed) ?? renewed;
      });
      outbox.runSoon();
    },
  };
}
