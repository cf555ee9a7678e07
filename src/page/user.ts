// A request belongs to the user that its page had stated when it made the request. Messages and requests travel to the
// worker apart, and either may overtake the other. So the worker holds a statement back until the requests from before
// it have arrived, and those after it name it in their tag until the worker has it in storage.
import type { User } from '../core/identity/session.js';
import { deferred, type Deferred } from '../core/signals.js';
import { type OutstandingRequest, OVERTAKING_MS, type Statement } from '../protocol/messages.js';
import { absolute, ask, isOwnWorker, sleep, tell, workersHere } from './channel.js';
import { isActive, nextId, pageState, session } from './session.js';

/** A worker that is silent for this long is reported, and must not keep an upload from leaving for good. */
const HEARING_MS = 30_000;

/** Each with the function that tells of its end, once a statement has listed it. */
const unanswered = new Map<OutstandingRequest, (() => void)[]>();
/** The latest statement, from when it is made until the worker can no longer lose it. */
let unconfirmed: Statement | undefined;
/** Another page has stated a user since. Requests still name this one, but to repeat it would undo that change. */
let outdatedId: string | undefined;
/** The page has been in the back/forward cache, where the worker may have taken it for closed. */
let mayBeForgotten = false;
/** For each statement that is not yet known to be in force, oldest first. */
const hearings = new Map<Statement, Deferred<void>>();
let outstanding: OutstandingRequest[] = [];

/** Notes that a request has been made, by the URL that the worker will see. Returns the function that notes its end. */
export function noteRequest(url: string): (isAbortedWrite?: boolean) => void {
  const madeAt = Date.now();
  const request: OutstandingRequest = [url, session.statement?.user, madeAt];
  const onEnd: (() => void)[] = [];
  unanswered.set(request, onEnd);
  const end = (): unknown => unanswered.delete(request) && onEnd.forEach((action) => action());
  // It may still be on its way to the worker, which must not take it for the next user's.
  return (isAbortedWrite) =>
    isAbortedWrite && Math.abs(Date.now() - madeAt) < OVERTAKING_MS ? setTimeout(end, OVERTAKING_MS) : end();
}

/** Resolves when the requests that were made since that time, and are unanswered now, have ended. */
export const untilAnswered = (since: number): Promise<unknown> =>
  Promise.all(
    [...unanswered].map(([[, , madeAt], onEnd]) => madeAt! >= since && new Promise<void>((done) => onEnd.push(done))),
  );

const resolved = ([url, ...rest]: OutstandingRequest): OutstandingRequest => [absolute(url).href, ...rest];
const stillUnanswered = (): OutstandingRequest[] =>
  outstanding.filter((request) => unanswered.has(request)).map(resolved);

/** Whether our worker controls the page, though `register` may not have heard from it yet. */
export const isControlled = (): boolean =>
  (session.reason ?? 'pending') === 'pending' && isOwnWorker(workersHere()?.controller);

/** What a request made now must have in its tag, if anything. */
export const unheardStatement = (): string | undefined =>
  (unconfirmed || mayBeForgotten) && isControlled() ? session.statement?.id : undefined;

/** For a request that cannot be tagged: resolves once the worker takes an untagged one for the present user's. */
export const onceHeard = (): Promise<unknown> =>
  Promise.race([hearings.get(session.statement!)?.promise, sleep(HEARING_MS)]);

const setUserArguments = (): Parameters<typeof ask<'setUser'>> => [
  'setUser',
  session.statement!.user,
  pageState(),
  stillUnanswered(),
  { scope: session.scope },
];

/** Sends the statement if the worker has not confirmed it, and does not wait. */
export function repeatStatement(): void {
  if (!unconfirmed || unconfirmed.id === outdatedId || !isControlled()) return;
  if (isActive()) confirmStatement().catch(() => {});
  else tell(...setUserArguments());
}

export function noteOutdated(id?: string): void {
  if (id && id === unconfirmed?.id) outdatedId = id;
}

/** In force for every request from now on. Follow it with `repeatStatement` or `confirmStatement`. */
export function stateUser(user: User): void {
  unconfirmed = session.statement = { id: nextId(), user };
  hearings.set(unconfirmed, deferred());
  outstanding = [...unanswered.keys()].filter(([url, owner]) => owner !== user && URL.canParse(url, location.href));
  for (const request of outstanding)
    unanswered.get(request)!.push(() => isControlled() && tell('ended', resolved(request)));
}

/** Takes the worker's answer to a message that carried this statement. One of 0.1.0 does not say if it is stored. */
export function markHeard(statement: Statement | undefined, isStored?: boolean): void {
  if (statement && isStored === false) statement.wasHeard = true;
  const mark = (): void => {
    if (statement === unconfirmed && isStored !== false) unconfirmed = undefined;
    for (const [made, hearing] of hearings) {
      if (!hearings.has(statement!)) break;
      hearings.delete(made);
      hearing.resolve();
    }
  };
  // For this long, a worker of 0.1.0 may take an untagged request for an outstanding one of the previous user.
  if (isStored === undefined && outstanding.length) void sleep(OVERTAKING_MS).then(mark);
  else mark();
}

/** Resolves when nothing more of the previous user can leave, with whether the files of `offline` were erased. */
export async function confirmStatement(): Promise<boolean | undefined> {
  const { statement } = session;
  const answer = await ask(...setUserArguments());
  const { lostFiles, isStored } = typeof answer === 'object' ? answer : { lostFiles: answer, isStored: undefined };
  markHeard(statement, isStored);
  return lostFiles;
}

/** For a page that has come back from the back/forward cache. `greeted` resolves once the worker has its state. */
export function noteReturn(greeted: Promise<unknown>): void {
  mayBeForgotten = true;
  greeted.then(
    () => (mayBeForgotten = false),
    () => {},
  );
}
