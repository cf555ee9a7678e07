// An `EventSource` gives up for good on a 502. But in every engine a stream that passes through a worker either keeps
// that worker from being updated or is cut by the update. So each is the browser's own until it gives up, and only then
// does a second one connect through the worker, and speak for the first.
import { withTag } from '../protocol/tag.js';
import { askPipeline, sleep, tell } from './channel.js';
import { nextId, session } from './session.js';

/** What a browser waits by default. */
const RECONNECT_MS = 3000;

async function mayRetry(url: string, lastEventId: string): Promise<boolean> {
  // Engines disagree on how a script's header is encoded, and a stream must not go on from the wrong event.
  if (/[^ -~]/.test(lastEventId)) return false;
  // Across origins a proxy's error is hidden by CORS. A worker of 0.1.0 does not know the question.
  return url.startsWith(`${location.origin}/`) && !!(await askPipeline('mayRetryStream', url).catch(() => false));
}

export function relayEventSources(): void {
  const Native = globalThis.EventSource;
  // A polyfill has its own way to connect.
  if (!/\[native code]/.test(`${Native}`)) return;

  globalThis.EventSource = class EventSource extends Native {
    readonly #types = new Set<string>();
    readonly #abortId = nextId();
    #lastEventId = '';
    #isOpen = false;
    /** One connection has ended for good, and the next may follow. */
    #isBetween = false;
    #successor?: globalThis.EventSource;

    constructor(...args: ConstructorParameters<typeof Native>) {
      super(...args);
      for (const type of ['open', 'message', 'error']) this.#follow(type);
    }

    override get readyState(): number {
      return this.#isBetween ? Native.CONNECTING : (this.#successor?.readyState ?? super.readyState);
    }

    override addEventListener(...args: [type: string, listener: never, options?: never]): void {
      this.#follow(`${args[0]}`);
      super.addEventListener(...args);
    }

    override close(): void {
      this.#isBetween = false;
      super.close();
      this.#successor?.close();
      if (this.#successor) tell('abort', this.#abortId);
    }

    /** There is no listening to all types, so we listen to those that the app does. */
    #follow(type: string): void {
      if (this.#types.has(type)) return;
      this.#types.add(type);
      super.addEventListener(type, (event) => event.isTrusted && this.#hear(event), true);
      this.#forward(type);
    }

    /** The first connection's events. */
    #hear(event: Event): void {
      if (event instanceof MessageEvent) return void (this.#lastEventId = event.lastEventId);
      // An open stream that ends for good was stopped, as when its page is left.
      const hasGivenUp = !this.#isOpen && super.readyState === Native.CLOSED;
      this.#isOpen = event.type === 'open';
      if (!hasGivenUp) return;
      event.stopImmediatePropagation();
      void this.#connectAgain(session.handOver);
    }

    async #connectAgain(pause?: Promise<unknown>): Promise<void> {
      this.#isBetween = true;
      await pause;
      const isRetried = await mayRetry(this.url, this.#lastEventId);
      if (!this.#isBetween) return;
      this.#isBetween = false;
      if (!isRetried) return void this.dispatchEvent(new Event('error'));
      const tag = { abort: this.#abortId, eventSource: { lastEventId: this.#lastEventId } };
      this.#successor = new Native(withTag(this.url, tag), { withCredentials: this.withCredentials });
      for (const type of this.#types) this.#forward(type);
    }

    #forward(type: string): void {
      this.#successor?.addEventListener(type, (event: Event) => {
        if (event instanceof MessageEvent) {
          const lastEventId = (this.#lastEventId = event.lastEventId || this.#lastEventId);
          return void this.dispatchEvent(
            new MessageEvent(type, { data: event.data, origin: event.origin, lastEventId }),
          );
        }
        // Chromium takes it for the page's own wish when the worker ends a stream.
        if (this.#isOpen && this.readyState === Native.CLOSED) void this.#connectAgain(sleep(RECONNECT_MS));
        this.#isOpen = type === 'open';
        this.dispatchEvent(new Event(type));
      });
    }
  };
  // A minifier renames the class.
  Object.defineProperty(globalThis.EventSource, 'name', { value: Native.name });
}
