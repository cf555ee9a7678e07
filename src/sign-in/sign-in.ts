import type { AuthRules } from '../config/auth.js';
import type { Call, User } from '../core/call.js';
import type { Clock } from '../core/clock.js';
import { Account } from './account.js';
import type { HeaderList, Refreshed } from './run-refresh.js';

export interface SignInNeeds {
  clock: Clock;
  rules(): AuthRules | undefined;
  /** Must end by itself, and never reject. */
  refresh(user: User): Promise<Refreshed>;
  onRenewed?(user: User, headers: HeaderList): void;
  /** Default: the call's own. */
  userOf?(call: Call): Promise<User>;
}

/** One `auth` option at work, with an account for each user. */
export interface SignIn {
  rules: SignInNeeds['rules'];
  accountOf(user: User): Account;
  /** Gives nothing while it cannot be said whose request it is. */
  accountFor(call: Call): Promise<Account | undefined>;
  /** For a change of user: forgets every renewed header, and renews nothing that is in flight. */
  reset(): void;
}

export function createSignIn({ clock, rules, refresh, onRenewed, userOf }: SignInNeeds): SignIn {
  let accounts = new Map<User, Account>();

  function accountOf(user: User): Account {
    const account =
      accounts.get(user) ??
      new Account({ clock, refresh: () => refresh(user), onRenewed: (headers) => onRenewed?.(user, headers) });
    accounts.set(user, account);
    return account;
  }

  return {
    rules,
    accountOf,
    accountFor(call) {
      const asked = accounts;
      return (userOf?.(call) ?? call.user()).then(
        (user) => (asked === accounts ? accountOf(user) : undefined),
        () => undefined,
      );
    },
    reset() {
      accounts.forEach((account) => account.close());
      accounts = new Map();
    },
  };
}
