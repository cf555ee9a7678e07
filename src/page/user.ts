// A request belongs to the user that its page had stated when it made the request. Messages and requests travel to the
// worker apart, and either may overtake the other. So a statement lists the requests from before it, and those after
// it name it in their tag until the worker has it.
import type { User } from '../core/call.js';
import { deferred } from '../core/signals.js';
import { EARLIER_REQUESTS_MS, type EarlierRequest, type Statement, STATEMENT_MS } from '../protocol/messages.js';
import { absolute, ask, sleep, tell } from './channel.js';
import { nextId, pageState, session } from './session.js';

const unanswered = new Set<EarlierRequest>();
let heard: Statement | undefined;
let hearing = deferred();
let earlier: EarlierRequest[] = [];

/** Notes that a request has been made. Returns the function that notes its answer. */
export function noteRequest(url: string): () => void {
  const request: EarlierRequest = [url, session.statement?.user];
  unanswered.add(request);
  return () => unanswered.delete(request);
}

/** What a request made now must have in its tag, if anything. */
export function unheardStatement(): string | undefined {
  const { statement, reason = 'pending' } = session;
  return statement !== heard && reason === 'pending' && navigator.serviceWorker?.controller ? statement?.id : undefined;
}

/** For a request that cannot be tagged. A later statement ends the wait too, as it lists that request. */
export const onceHeard = <Value>(value: Value): Promise<Value> =>
  Promise.race([hearing.promise, sleep(STATEMENT_MS)]).then(() => value);

/** Sends the statement if the worker has not confirmed it, and does not wait. */
export function repeatStatement(): void {
  if (unheardStatement()) tell('setUser', session.statement!.user, pageState(), earlier);
}

/** In force for every request from now on. Follow it with `repeatStatement` or `confirmStatement`. */
export function stateUser(user: User): void {
  session.statement = { id: nextId(), user };
  hearing.resolve();
  hearing = deferred();
  earlier = [...unanswered]
    .filter(([url, owner]) => owner !== user && URL.canParse(url, location.href))
    .map(([url, owner]) => [absolute(url).href, owner]);
}

/** Takes the worker's answer to a message that carried this statement. */
export function markHeard(statement?: Statement): void {
  const mark = (): void => {
    if (statement !== session.statement) return;
    heard = statement;
    hearing.resolve();
  };
  // Until then the worker would take an untagged request for one of the earlier ones.
  if (earlier.length) void sleep(EARLIER_REQUESTS_MS).then(mark);
  else mark();
}

/** Resolves with whether the statement erased the files that `offline` had stored. */
export async function confirmStatement(): Promise<boolean | undefined> {
  const { statement } = session;
  const lostFiles = await ask('setUser', statement!.user, pageState(), earlier);
  markHeard(statement);
  return lostFiles;
}
