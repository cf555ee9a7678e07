import {
  type Exchange,
  inTurnWithOtherTabs,
  REFRESH_LOCK,
  type Refreshed,
  runRefresh,
} from '../core/identity/run-refresh.js';
import { onAbort } from '../core/signals.js';
import type { RefreshGrant } from '../protocol/messages.js';
import { ask, sleep } from './channel.js';
import { pageState, session } from './session.js';
import { untilAnswered } from './user.js';

/** `setUser` waits for a refresh, which may be the very code that awaits `setUser`. */
const OWN_CALL_MS = 2000;

/** Present while this page has the lock. */
let cancelling: AbortController | undefined;

/** For a change of user: ends the requests of the refresh that this page is running. */
export const cancelRefresh = (): void => cancelling?.abort();

const holdingLock = <Value>(work: (cancelled: AbortSignal) => Promise<Value>): Promise<Value> =>
  inTurnWithOtherTabs(REFRESH_LOCK, () => work((cancelling = new AbortController()).signal));

/** Gives nothing if the page has stated another user meanwhile: the result could be either's. */
function refreshHere(exchanges: Exchange[], cancelled: AbortSignal): Promise<Refreshed> {
  const { auth, statement } = session;
  const startedAt = Date.now();
  return new Promise((resolve) => {
    if (!auth) return resolve(undefined);
    onAbort(cancelled, async () => {
      if (statement === session.statement) return;
      // It may have made requests of its own, with the page's `fetch`.
      await untilAnswered(startedAt);
      resolve(await sleep(OWN_CALL_MS));
    });
    void runRefresh(...auth, exchanges, cancelled).then((result) => {
      const isOtherUser = statement && statement.user !== session.statement!.user;
      resolve(isOtherUser ? undefined : result);
    });
  });
}

/** Firefox and WebKit fail the requests of a page that is about to go, which says nothing of the sign-in. */
async function refreshAndReport(grant: RefreshGrant, cancelled: AbortSignal): Promise<void> {
  const watching = new AbortController();
  let isLeaving = false;
  for (const type of ['beforeunload', 'pagehide'])
    addEventListener(type, () => void (isLeaving = true), { signal: watching.signal });
  const exchanges: Exchange[] = [];
  const result = await refreshHere(exchanges, cancelled);
  watching.abort();
  if (cancelled.aborted) return;
  await (isLeaving && !result ? ask('dropRefresh') : ask('endRefresh', grant, result, exchanges));
}

/** The worker file of 0.1.0 passes a user, and wants no exchanges. */
export const refreshInPage = (exchanges: Exchange[]): Promise<Refreshed> =>
  holdingLock((cancelled) => refreshHere(Array.isArray(exchanges) ? exchanges : [], cancelled));

/**
 * The lock is kept until a worker has the result, and the next page to get it first asks whether there is still need.
 * So a worker that is stopped half way causes no second refresh.
 */
export const refreshForWorker = (): Promise<void> =>
  holdingLock(async (cancelled) => {
    try {
      const grant = await ask('beginRefresh', pageState());
      if (grant) await refreshAndReport(grant, cancelled);
    } catch {
      // A worker of an older release has taken over.
    }
  });
