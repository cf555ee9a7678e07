// Sends a request that was refused for an expired sign-in once more, after the one refresh that all of them share.
import type { Answer } from '../../core/answer.js';
import type { Call, Handler } from '../../core/call.js';
import type { Core, Feature, Parts } from '../../core/feature.js';
import type { Auth } from '../../core/identity/auth.js';
import { untilAborted } from '../../core/signals.js';
import { Account } from './account.js';
import { refreshWaits } from './refresh-waits.js';
import { Renewable } from './renewable.js';

/** Not by pipeline, since an extension of `createFetch` may have another pipeline and the same `auth`. */
const accounts = /* @__PURE__ */ new WeakMap<Auth, Account>();

/** That of the user last stated. It ends with their session, and with it every renewed header. */
export function accountOf(auth: Auth, core: Pick<Core, 'network' | 'random' | 'home' | 'everyFeature'>): Account {
  if (!accounts.has(auth)) {
    const onReplaced: Parts['onReplaced'] = (...args) =>
      core.everyFeature().forEach((parts) => parts.onReplaced?.(...args));
    const account = new Account({ ...refreshWaits(core), ...auth, onReplaced });
    accounts.set(auth, account);
    auth.session().onEnd(() => {
      accounts.delete(auth);
      return account.close();
    });
  }
  return accounts.get(auth)!;
}

export function startSignIn(core: Core): Parts {
  function authCovering(call: Call): Auth | undefined {
    const auth = core.authOf?.(call);
    // A navigation cannot be given a header.
    return auth?.rules()?.covers(new URL(call.url)) && call.request.mode !== 'navigate' ? auth : undefined;
  }

  async function sendRenewable(next: Handler, call: Call, auth: Auth): Promise<Answer> {
    const rules = auth.rules()!;
    const isKnown = call.session.user().then(
      () => true,
      () => false,
    );
    // A request that is not this user's, or may not be, is lent nothing of theirs.
    if (!(await untilAborted(isKnown, call.signal)) || call.session.hasEnded()) return next(call);
    const place = call.isWrite ? core.order.placeOf(call) : undefined;
    return new Renewable(call, next, rules, accountOf(auth, core), place).run();
  }

  return {
    // A caller stays the same when its credential is renewed.
    callerOf: authCovering,
    policies: {
      renewal: (next) => (call) => {
        const auth = authCovering(call);
        return auth ? sendRenewable(next, call, auth) : next(call);
      },
    },
  };
}

export const signInFeature: Feature = { name: 'signIn', start: startSignIn };
