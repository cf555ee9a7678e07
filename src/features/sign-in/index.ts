import type { AuthRules } from '../../core/config/auth.js';
import type { Call } from '../../core/call.js';
import type { Session } from '../../core/identity/session.js';
import { Account, type AccountNeeds } from './account.js';

export interface SignInNeeds extends AccountNeeds {
  rules(): AuthRules | undefined;
  /** That of the user last stated. */
  session(): Session;
}

/** One `auth` option at work. */
export interface SignIn {
  rules: SignInNeeds['rules'];
  /** That of the user last stated. It ends with their session, and with it every renewed header. */
  account(): Account;
  /** Gives nothing for a request that is not that user's, or may not be. */
  accountFor(call: Call): Promise<Account | undefined>;
}

export function createSignIn({ rules, session, ...needs }: SignInNeeds): SignIn {
  let current: Account | undefined;

  function account(): Account {
    if (current) return current;
    const opened = (current = new Account(needs));
    session().onEnd(() => {
      current = undefined;
      return opened.close();
    });
    return opened;
  }

  return {
    rules,
    account,
    accountFor: (call) =>
      call.session.user().then(
        () => (call.session.hasEnded() ? undefined : account()),
        () => undefined,
      ),
  };
}
