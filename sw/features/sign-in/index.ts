// Renews the sign-in for all tabs, by a `refresh` that one of their pages runs.
import type { Auth } from '../../../src/core/identity/auth.js';
import { accountOf, startSignIn } from '../../../src/features/sign-in/index.js';
import type { WorkerFeature } from '../../core/feature.js';
import { createRefresher } from './refresher.js';

export const signInFeature: WorkerFeature = {
  name: 'signIn',
  start(core) {
    const { pages, users } = core;
    const refresher = createRefresher({ pages, users, inherit: (result) => accountOf(auth, core).inherit(result) });
    const auth: Auth = {
      rules: () => core.settings().auth,
      session: users.ofPage,
      refresh: refresher.refresh,
      onRenewed: (headers) => core.everyFeature().forEach((parts) => parts.onRenewed?.(headers)),
    };

    return {
      ...startSignIn({ ...core, authOf: () => auth }),
      onUserChange: refresher.cancel,
      commands: ({ clientId }) => ({
        beginRefresh({ statement }) {
          if (statement) users.statements.recall(clientId, statement);
          return refresher.begin(clientId);
        },
        endRefresh: (...args) => refresher.end(clientId, ...args),
        dropRefresh: () => refresher.drop(clientId),
      }),
    };
  },
};
