// What a feature that needs a worker is given, and what it may give back, beyond src/core/feature.ts.
import type { Call } from '../../src/core/call.js';
import type { Core, Feature, Host, Parts } from '../../src/core/feature.js';
import type { HeaderList } from '../../src/core/identity/credentials.js';
import type { Session } from '../../src/core/identity/session.js';
import type { Options } from '../../src/core/options.js';
import type { Extensions } from '../../src/core/plugins/extensions.js';
import type { Setup } from '../../src/protocol/messages.js';
import type { Users } from './identity/users.js';
import type { Pages } from './pages/pages.js';
import type { Database } from './store/database.js';
import type { State } from './store/state.js';

export interface WorkerHost extends Host {
  database: Database;
  state: State;
  pages: Pages;
  users: Users;
  setup(): Setup;
  /** Whether every request is left to the browser. */
  isOff(): boolean;
  warn(text: string): void;
  /** A request of our own, at low priority. By default it is for the user last stated. */
  ownCall(request: Request, session?: Session, body?: ArrayBuffer): Call;
  /** Whether a worker that was stopped may have begun this write already. */
  wasInterrupted(call: Call): boolean;
  /** The number of undelivered writes may have changed. */
  recountUnsent(): void;
  /** Removes all cached responses but the pinned ones. */
  eraseCache(): Promise<unknown>;
  /** The parts of all features, to tell them of something. */
  everyFeature(): WorkerParts[];
}

export interface WorkerParts extends Parts {
  /** The options of a request, before it is decided whether the worker takes it. */
  optionsFor?(request: Request, url: URL, options: Options): Options;
  /** Whether it may have the answer to a request that is otherwise the browser's. If it has not, it gives that back. */
  mayHaveStored?(request: Request): boolean | Promise<boolean>;
  /** Whether this feature reads the request's body itself, so that the call is to have none. */
  readsBody?(request: Request, options: Options): boolean;
  /** How many of this user's writes the app has to look after. */
  countTroubled?(user: string): Promise<number>;
  /** The worker has started, or heard from a page. `hasNews`: what failed before may work now. */
  onWake?(hasNews: boolean): void;
  /** A gap has been found. */
  onNetworkLoss?(): void;
  /** A gap has ended. */
  onNetworkReturn?(): void;
  /** `setUser` waits for what this returns. */
  onUserChange?(): Promise<unknown>;
  /** The sign-in has been renewed with these headers. */
  onRenewed?(headers: HeaderList): void;
  /** A rejection asks the browser for another sync later. */
  onSync?(tag: string): Promise<unknown> | undefined;
  onUnregister?(): Promise<unknown>;
}

export type WorkerCore = WorkerHost & Core;
export type WorkerFeature<Made extends WorkerParts = WorkerParts> = Feature<WorkerCore, Made>;
export type WorkerExtensions = Extensions<WorkerCore, WorkerParts>;
