import type { AuthRules } from '../config/auth.js';
import type { HeaderList } from './credentials.js';
import type { Refresh } from './run-refresh.js';
import type { Session } from './session.js';

/** One `auth` option, as its host can offer it. */
export interface Auth {
  rules(): AuthRules | undefined;
  /** That of the user last stated. */
  session(): Session;
  refresh: Refresh;
  /** Asks a `refresh` that is running to stop. */
  cancel?(): void;
  onRenewed?(headers: HeaderList): void;
}
