// The one owner of who the user is. Nothing else is told of a change: it follows the session that it works for.
import type { Clock } from '../clock.js';
import { openSession, type OwnedSession, pastSession, type Session, type User } from './session.js';

export interface IdentityNeeds {
  clock: Clock;
  /** Runs whenever something is about to be read or kept for a user. */
  onUse?(): void;
}

export class Identity {
  readonly #needs: IdentityNeeds;
  #user?: User;
  #owned?: OwnedSession;
  #closing: Promise<unknown> = Promise.resolve();

  constructor(needs: IdentityNeeds) {
    this.#needs = needs;
  }

  /** The one last stated, once that is known. */
  get user(): User | undefined {
    return this.#user;
  }

  /** That user's session. */
  get session(): Session | undefined {
    return this.#owned?.session;
  }

  /** For a request that a page of this user makes now. */
  sessionOf(user: User): Session {
    return user === this.#user ? this.#owned!.session : this.untilChange(pastSession(user));
  }

  /** A request of a user who has gone is sent as with no worker. If we hold it up past a further change, it is not. */
  untilChange(past: Session): Session {
    const current = this.#owned;
    return { ...past, isClosed: () => this.#owned !== current };
  }

  /** A change ends the previous user's session. */
  state(user: User): void {
    if (user === this.#user) return;
    const { clock, onUse } = this.#needs;
    const previous = this.#owned;
    this.#user = user;
    this.#owned = openSession(clock, async () => (onUse?.(), user), user !== null);
    if (previous) this.delay(previous.end());
  }

  /** Makes `settled` wait for this too. */
  delay(work: Promise<unknown>): void {
    this.#closing = Promise.allSettled([this.#closing, work]).then(() => {});
  }

  /** Resolves once nothing more of any earlier user can leave. */
  settled(): Promise<unknown> {
    return this.#closing;
  }
}
