// The promises, as checks of a ledger. Each yields a sentence for every breach.
import { isDeepStrictEqual } from 'node:util';
import { recordOf } from './site.js';
import { PHOTOS } from './story.js';

/** For an abort to reach the worker, which may first have to start. */
const ABORT_MS = 1000;
/** Less than the time for which the server holds the requests that take every slot. */
const AT_ONCE_MS = 1000;

/** For a write to be stored, beside many others, and its 202 to reach the page. */
const ANSWER_SLACK_MS = 1500;
/** docs/outbox.md: the 202 comes before Chromium would end the event. */
const LONGEST_WAIT_MS = 240_000;

/** After this, a read's own time limit may have ended it, and a stale answer is better than none. */
const LONGEST_QUEUE_MS = 3000;

const LONGEST_HOP_MS = 101;
const REJECTED_BYTES = 20e6;

const isWrite = ({ kind }) => /post|put|keyed|note/.test(kind);
const nameOf = (user) => user ?? 'nobody';
const asksOf = (ledger) => [...ledger.asks.values()];
const isStored = (ask, { options }) =>
  ask.kind === 'note' && ask.isControlled && options.routes.some((one) => one.outbox);
const laneOf = ({ path }) => path === PHOTOS;
const isRefusal = ({ status }) => status === 412 || status === 422;
const firstApplied = ({ sends }) => sends.find(({ isApplied }) => isApplied);

/** Whether another user's sign-in had begun when a tab that had not heard of it asked. Such an ask goes as with no worker. */
function isFromStaleTab(ledger, ask) {
  const stated = ledger.all('stated').filter(({ at }) => at <= ask.at);
  return stated.at(-1).user !== ask.user;
}

/** docs/users.md: another tab's `setUser` does not know of a request that is still on its way to the worker. */
const wasOvertaken = (ledger, { at, tab }) =>
  ledger.all('stated').some((stated) => stated.tab !== tab && stated.at > at && stated.at < at + LONGEST_HOP_MS);

/** edge-cases.md: on a full disk only its page knows that a write has left, and cannot say so if it closes just then. */
function wasRecordLost(ledger, { tab }, { faults }) {
  const closedAt = ledger.all('closed').find((closed) => closed.tab === tab)?.at;
  return faults.includes('full disk') && ledger.all('stopped').some(({ at }) => closedAt >= at && closedAt < at + 1000);
}

/**
 * edge-cases.md: an abort may miss a write that it overtakes, and any request if the clock is set or the worker stops
 * meanwhile. Nor does it stop the cache's own revalidation.
 */
function mayOutliveAbort(ledger, ask, { options }) {
  const upsets = [...ledger.all('jumped'), ...ledger.all('stopped')];
  if (upsets.some(({ at }) => at >= ask.at && at < ask.abortedAt + LONGEST_HOP_MS)) return true;
  if (isWrite(ask)) return ask.abortedAt - ask.at <= LONGEST_HOP_MS;
  const { cache } = options.routes[0];
  return ask.kind === 'read' && (cache.strategy ?? cache) === 'stale-while-revalidate';
}

/**
 * docs/limits.md: a real page bypasses a worker that was stopped during an update, and the browser then sends and
 * resends as it does with none. Only its own requests have client hints.
 */
const hasBypassedWorker = ({ sends }, { faults }) =>
  faults.includes('deploy') && faults.includes('stop') && sends.every(({ headers }) => headers['sec-ch-ua']);

/** docs/outbox.md: a rejected write has no backup, and other rejected ones push it out once they fill 20 MB. */
function mayBeForgotten(ledger, ask) {
  const rejection = ask.sends.find((send) => isRefusal(send) || (send.status === 401 && send.at < ask.end.at));
  const later = ledger.entries.filter(({ at }) => at > rejection?.at);
  const others = later.filter(({ type, status, id }) => type === 'sent' && status === 422 && id !== ask.id);
  const isPushedOut = others.some(({ size }) => size + rejection.size > REJECTED_BYTES);
  return isPushedOut || later.some(({ type }) => type === 'wiped');
}

/** edge-cases.md: a write that is stored just as the disk fills has no backup, so a wipe takes it. */
function wasWipedWithNoBackup(ledger, { at, end }) {
  const hasFilled = ledger.all('disk').some((change) => change.isFull && change.at > at && change.at < end.at);
  return hasFilled && ledger.all('wiped').some((wipe) => wipe.at > end.at);
}

/** docs/outbox.md: what a delivered write has taught the outbox goes with its entry. */
const mayForgetDelivered = (ledger, { faults }) =>
  faults.includes('full disk') ||
  ledger.all('wiped').length > 0 ||
  ledger.all('sent').some(({ size }) => size > REJECTED_BYTES);

const mayLoseRecordId = (ledger, create, story) =>
  create.isRemoved ||
  !firstApplied(create) ||
  create.sends.some(({ status }) => status === 401) ||
  mayForgetDelivered(ledger, story);

export const RULES = {
  *'no request as another user'(ledger, story) {
    for (const ask of asksOf(ledger).filter(({ user, kind }) => user && kind !== 'file')) {
      for (const { user, headers } of ask.sends) {
        const bearer = /secret-(\w+)-/.exec(headers.authorization)?.[1] ?? ask.user;
        if (bearer !== ask.user) yield `${ask.id} of ${ask.user} was sent with the token of ${bearer}.`;
        const isStale = isFromStaleTab(ledger, ask) || (!user && ask.sends.length === 1 && wasOvertaken(ledger, ask));
        const isAsWithNoWorker = !isStored(ask, story) && (!ask.isControlled || isStale);
        if (user !== ask.user && !isAsWithNoWorker) yield `${ask.id} of ${ask.user} was sent as ${nameOf(user)}.`;
      }
    }
  },

  *'no answer of another user'(ledger) {
    const sends = ledger.all('sent');
    for (const { id, user, kind, tab, at, end } of asksOf(ledger)) {
      const source = kind !== 'file' && sends.find(({ text }) => text && text === end?.text);
      if (!source || source.id === id || (!source.id && source.leftAt >= at)) continue;
      // Nobody's requests may carry the cookie of one who is about to sign in or out.
      const owner = user ? source.user : (ledger.asks.get(source.id)?.user ?? null);
      if (!owner) continue;
      // They also go on when somebody signs in.
      const hasSignedIn = (stated) =>
        stated.tab === tab && stated.user === owner && stated.at > at && stated.at < end.at;
      if (!user && ledger.all('stated').some(hasSignedIn)) continue;
      // docs/users.md: an image has no tag, and a worker that has just started cannot ask its page.
      const isJustStarted = ledger.all('stopped').some((stop) => stop.at < end.at && stop.at > at - LONGEST_HOP_MS);
      const hasResolved =
        ledger.entries.findLast((one) => one.tab === tab && one.at < at && /^switch/.test(one.type))?.type !==
        'switching';
      if (kind === 'image' && isJustStarted && !hasResolved) continue;
      if (owner !== user) yield `${id} of ${nameOf(user)} got an answer that was meant for ${nameOf(owner)}.`;
    }
    for (const { user, names } of ledger.all('shelved'))
      for (const name of names) if (name !== `of ${user}`) yield `${nameOf(user)} was shown the download ${name}.`;
    const owners = new Map(asksOf(ledger).map(({ end, user }) => [end?.receipt, user]));
    for (const { user, entries } of ledger.all('listed'))
      for (const { id } of entries)
        if (owners.has(id) && owners.get(id) !== user)
          yield `${nameOf(user)} was shown a write of ${nameOf(owners.get(id))}.`;
  },

  *'nothing stale while the server answers'(ledger, { faults, options }) {
    if (faults.some((fault) => /gap|stop|deploy|wipe|hang|stall/.test(fault))) return;
    const sends = ledger.all('sent');
    const writes = asksOf(ledger).filter((ask) => isWrite(ask) && ask.isControlled && ask.end?.status === 201);
    for (const read of asksOf(ledger).filter(({ kind, end }) => kind === 'read' && end?.status === 200)) {
      const source = sends.find(({ text }) => text === read.end.text);
      if (read.sends.some(({ fate }) => fate) || read.end.at - read.at > LONGEST_QUEUE_MS) continue;
      const concerns = ({ path, kind }) =>
        path === read.path || (kind === 'keyed' && options.routes[1].invalidates && /items/.test(read.path));
      const write = writes.find((one) => concerns(one) && firstApplied(one)?.at > source?.at && one.end.at < read.at);
      if (write) yield `${read.id} got an answer from before ${write.id}.`;
    }
  },

  *'no unsafe write twice'(ledger, story) {
    for (const ask of asksOf(ledger).filter(({ kind, sends }) => /post|keyed|note/.test(kind) && sends.length > 1)) {
      const { id, kind, sends } = ask;
      if (wasRecordLost(ledger, ask, story) || hasBypassedWorker(ask, story)) continue;
      // A 401 or a 429 says that the server has not acted.
      const keys = sends.filter(({ status }) => status !== 401 && status !== 429).map(({ key }) => key);
      if (keys.length > 1 && keys.some((key) => !key || key !== keys[0]))
        yield `The ${kind} ${id} arrived ${keys.length} times, and not under one key.`;
    }
  },

  *'each 202 is kept'(ledger) {
    for (const { user, owed } of ledger.all('drained')) {
      const kept = owed.filter((id) => !wasWipedWithNoBackup(ledger, ledger.asks.get(id)));
      if (kept.length) yield `${kept} of ${nameOf(user)} got a 202, and did not go once the faults had ended.`;
    }
    for (const { user, entries } of ledger.all('last list')) {
      for (const { id, state } of entries)
        if (!/delivered|rejected/.test(state)) yield `The write ${id} is still ${state}.`;
      for (const ask of ledger.receiptsOf(user)) {
        const isListed = entries.some(({ id, state }) => id === ask.end.receipt && state === 'rejected');
        if (!firstApplied(ask) && !isListed && !mayBeForgotten(ledger, ask) && !wasWipedWithNoBackup(ledger, ask))
          yield `${ask.id} got a 202, and is neither delivered nor listed as rejected.`;
      }
    }
    for (const { id, message } of ledger.all('notRemoved'))
      if (/Quota/.test(message)) yield `${id} could not be removed from a full disk.`;
  },

  *'stored writes keep their order'(ledger, story) {
    const delivered = asksOf(ledger).filter((ask) => isStored(ask, story) && firstApplied(ask));
    for (const first of delivered.filter(({ end, isRemoved }) => end?.receipt && !isRemoved)) {
      for (const second of delivered.filter((one) => one.user === first.user && laneOf(one) === laneOf(first))) {
        const wasLater = second.tab === first.tab ? second.at > first.at : second.at > first.end.at;
        if (wasLater && firstApplied(second).at < firstApplied(first).at) yield `${second.id} overtook ${first.id}.`;
      }
    }
  },

  *'a stand-in becomes the real id'(ledger, story) {
    for (const { id, of, sends, isOrphan } of asksOf(ledger).filter(({ of }) => of)) {
      const create = ledger.asks.get(of);
      for (const { named, at } of sends) {
        if (named !== `${recordOf(of)}`) yield `${id} named ${named}, and not the record of ${of}.`;
        if (!(firstApplied(create)?.at < at)) yield `${id} came before its create ${of}.`;
      }
      if (isOrphan && !mayLoseRecordId(ledger, create, story)) yield `${id} was paused, though ${of} had not failed.`;
    }
  },

  *"a user's own edits do not conflict"(ledger, story) {
    if (mayForgetDelivered(ledger, story)) return;
    for (const { id, of, sends } of asksOf(ledger)) {
      const conflict = sends.find(({ status }) => status === 412);
      const isEarlier = (one) => one.of === of && one.path !== PHOTOS && firstApplied(one)?.at < conflict.at;
      // docs/outbox.md: a page that has been given the new version must name it.
      if (
        conflict &&
        asksOf(ledger)
          .filter(isEarlier)
          .every(({ end, isRemoved }) => end?.receipt && !isRemoved)
      )
        yield `${id} got a 412 after edits that had all got a 202.`;
    }
  },

  *'a stored write gives no error'(ledger, story) {
    const { answerWithin = LONGEST_WAIT_MS } = Object(story.options.routes[2].outbox);
    const isPrompt = !story.faults.some((fault) => /disk|stop|deploy|switch|back and forth|wipe|stall/.test(fault));
    for (const ask of asksOf(ledger).filter((one) => isStored(one, story) && one.end)) {
      const { id, at, end, sends } = ask;
      if (isPrompt && end.at - at > answerWithin + ANSWER_SLACK_MS) yield `${id} waited ${Math.round(end.at - at)} ms.`;
      // docs/outbox.md: not if it cannot be stored or the worker stops, nor for a body that is cut after its hand-over.
      const isExcused =
        story.faults.includes('full disk') ||
        ledger.all('stopped').some((stop) => stop.at > at && stop.at < end.at) ||
        sends.some(({ fate }) => fate === 'stall' || fate === 'cut');
      // docs/limits.md: a real page may bypass its worker after an update, and its write then has no key.
      if (end.error === 'TypeError' && sends.some(({ key }) => key) && !isExcused)
        yield `${id} gave its page an error, and was sent.`;
    }
  },

  *'each response is whole and real'(ledger, story) {
    const sends = ledger.all('sent');
    for (const ask of asksOf(ledger).filter(({ end }) => end?.status)) {
      const { id, kind, path, end } = ask;
      const isReal = end.receipt
        ? kind === 'note' && story.options.routes.some((one) => one.outbox) && end.status === 202
        : (isWrite(ask) ? ask.sends : sends).some(
            (send) => (send.path === path || ask.of) && send.status === end.status && send.text === end.text,
          );
      if (!isReal) yield `${id} got ${end.status} "${end.text}", which the server never gave for it.`;
    }
  },

  *'nothing aborted is sent later'(ledger, story) {
    for (const ask of asksOf(ledger).filter((one) => one.end?.error === 'AbortError' && !isStored(one, story))) {
      if (mayOutliveAbort(ledger, ask, story)) continue;
      const late = ask.sends.find(({ leftAt }) => leftAt > ask.abortedAt + ABORT_MS);
      if (late) yield `${ask.id} was sent ${Math.round(late.leftAt - ask.abortedAt)} ms after its abort.`;
    }
  },

  /** Only the opening's reads: any other may meet further faults. */
  *'a restart is waited out'(ledger) {
    const view = asksOf(ledger).filter(({ id, isControlled }) => id[0] === 'd' && isControlled);
    const [down, up] = ledger.all('app');
    if (view.length < 3 || !(up?.at - down?.at < 10_000)) return;
    // docs/gaps.md: it is a restart only once the third request has met it.
    const provenAt = Math.max(...view.map(({ sends }) => sends[0]?.at ?? Infinity));
    for (const { id, end, sends } of view)
      if (end?.status === 502 && sends.at(-1)?.leftAt > provenAt) yield `${id} got the proxy's 502.`;
  },

  *'no secret shows'(ledger) {
    for (const { text } of ledger.all('said')) if (text.includes('secret-')) yield `A token is in "${text}".`;
    for (const { url, path, headers } of ledger.all('sent')) {
      if (url.includes('secret-')) yield `A token is in ${url}.`;
      if (headers.authorization && !path.startsWith('/api/')) yield `A token was sent to ${url}.`;
    }
  },

  *'all comes to rest'(ledger) {
    for (const { open } of ledger.all('rested')) if (open.length) yield `${open} never settled.`;
    for (const { id, at, sends } of asksOf(ledger).filter(({ kind }) => kind === 'slot'))
      if (!(sends[0]?.leftAt < at + AT_ONCE_MS)) yield `${id} found no free slot.`;
    for (const { leftovers } of ledger.all('left')) if (leftovers.length) yield `Left over: ${leftovers.join(', ')}.`;
    for (const { error } of ledger.all('threw')) yield `Nothing caught ${error}`;
  },
};

/** What the server and the page saw of an ask, but for what the options ask to be different. */
function seenOf({ sends, end }) {
  const sent = sends.map(({ method, url, user, size, headers }) => {
    const { 'idempotency-key': key, 'content-encoding': encoding, ...others } = headers;
    return { method, url, user, headers: others, size: key && encoding ? undefined : size };
  });
  return { sent, status: end?.status, error: end?.error };
}

/** For a story with no faults, which `bare` has played with no worker. */
export function* differences(ledger, bare, { options }) {
  const mayBeCached = ({ path }) => options.routes[0].cache && path.startsWith('/api/items/');
  for (const [id, expected] of bare.asks) {
    const ask = ledger.asks.get(id);
    const [seen, native] = [seenOf(ask), seenOf(expected)];
    if (!seen.sent.length && ask.kind === 'read' && mayBeCached(ask)) native.sent = [];
    if (ask.kind === 'keyed' && options.routes[1].compress)
      for (const one of [...seen.sent, ...native.sent]) one.size = undefined;
    if (!isDeepStrictEqual(seen, native))
      yield `${id} was ${JSON.stringify(seen)}, and with no worker ${JSON.stringify(native)}.`;
  }
}

export const breachesIn = (ledger, story) =>
  Object.entries(RULES).flatMap(([rule, check]) => [...check(ledger, story)].map((what) => ({ rule, what })));
