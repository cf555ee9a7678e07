// What passes between a page that can have no worker and the worker file, loaded as a script. The two may be of
// different releases, so as with messages, fields and commands are only ever added.
import type { Refresh } from '../core/identity/run-refresh.js';
import type { User } from '../core/identity/session.js';
import type { Broadcast, Command, Commands, Setup } from './messages.js';
import type { Tag } from './tag.js';

export interface InPageNeeds {
  /** The `fetch` beneath ours. */
  send: typeof fetch;
  /** The URL of the worker file. */
  worker: string;
  setup(): Setup;
  user(): User;
  isWatched(): boolean;
  hearsBodies?(): boolean;
  tell(broadcast: Broadcast): void;
  refresh?: Refresh;
}

export interface InPage {
  /** It knows `auth`. */
  renews?: boolean;
  fetch(input: RequestInfo | URL, init: RequestInit | undefined, tag: Tag): Promise<Response>;
  commands: { [Name in Command]?: (...args: Parameters<Commands[Name]>) => unknown };
}

/** The worker file leaves this on its own script element. The earliest of 0.1.0 leave nothing. */
export interface InPageOffer {
  steadyfetch1?(needs: InPageNeeds): InPage;
}
