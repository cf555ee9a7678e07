import type { RefreshGrant } from '../protocol/messages.js';
import { inTurnWithOtherTabs, type Refreshed, runRefresh } from '../sign-in/run-refresh.js';
import { ask } from './channel.js';
import { pageState, session } from './session.js';

/** Gives nothing if the page has stated another user meanwhile: the result could be either's. */
async function refreshHere(): Promise<Refreshed> {
  const { auth, statement } = session;
  const result = auth && (await runRefresh(...auth));
  return statement?.user === session.statement?.user ? result : undefined;
}

/** Firefox and WebKit fail the requests of a page that is about to go, which says nothing of the sign-in. */
async function refreshAndReport(grant: RefreshGrant): Promise<void> {
  const watching = new AbortController();
  let isLeaving = false;
  for (const type of ['beforeunload', 'pagehide'])
    addEventListener(type, () => void (isLeaving = true), { signal: watching.signal });
  const result = await refreshHere();
  watching.abort();
  await (isLeaving && !result ? ask('dropRefresh') : ask('endRefresh', grant, result));
}

export const refreshInPage = (): Promise<Refreshed> => inTurnWithOtherTabs(refreshHere);

/**
 * The lock is kept until a worker has the result, and the next page to get it first asks whether there is still need.
 * So a worker that is stopped half way causes no second refresh.
 */
export const refreshForWorker = (): Promise<void> =>
  inTurnWithOtherTabs(async () => {
    try {
      const grant = await ask('beginRefresh', pageState());
      if (grant) await refreshAndReport(grant);
    } catch {
      // A worker of an older release has taken over.
    }
  });
