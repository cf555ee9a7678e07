import { inTurnWithOtherTabs, type Refreshed, runRefresh } from '../sign-in/run-refresh.js';
import { ask } from './channel.js';
import { pageState, session } from './session.js';

/** Gives nothing if the page has stated another user meanwhile: the result could be either's. */
async function refreshHere(): Promise<Refreshed> {
  const { auth, statement } = session;
  const result = auth && (await runRefresh(...auth));
  return statement?.user === session.statement?.user ? result : undefined;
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
      if (grant) await ask('endRefresh', grant, await refreshHere());
    } catch {
      // A worker of an older release has taken over.
    }
  });
