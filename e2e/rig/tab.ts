// One tab of any engine, driven through the agent in its page.
import type { CDPSession, Page } from 'playwright-core';
import type { WebSocket } from 'ws';
import type { RegisterOptions } from '../../src/index.js';
import type { Order, Outcome, Registered, Reply } from './agent.js';

/** JSON, but a RegExp stays one. */
function toSource(value: unknown): string {
  if (value instanceof RegExp) return `${value}`;
  if (Array.isArray(value)) return `[${value.map(toSource)}]`;
  if (value === null || typeof value !== 'object') return JSON.stringify(value) ?? 'undefined';
  return `{${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${toSource(item)}`)}}`;
}

export class Tab {
  /** Only in the Chromium that Playwright drives. */
  page?: Page;
  session?: CDPSession;
  #socket: WebSocket;
  #lastId = 0;
  readonly #nextPage: () => Promise<WebSocket>;
  readonly #waiting = new Map<number, (reply: Reply) => void>();

  constructor(socket: WebSocket, nextPage: () => Promise<WebSocket>) {
    this.#socket = this.#listenTo(socket);
    this.#nextPage = nextPage;
  }

  #listenTo(socket: WebSocket): WebSocket {
    socket.on('error', () => {});
    return socket.on('message', (data) => {
      const reply: Reply = JSON.parse(`${data}`);
      this.#waiting.get(reply.id)?.(reply);
      this.#waiting.delete(reply.id);
    });
  }

  /** Runs a function in the page. It sees its arguments and the page's globals, nothing else. */
  async run<Args extends unknown[], Result>(
    action: (...args: Args) => Result,
    ...args: Args
  ): Promise<Awaited<Result>> {
    const order: Order = { id: ++this.#lastId, code: `() => (${action})(...${toSource(args)})` };
    this.#socket.send(JSON.stringify(order));
    const reply = await new Promise<Reply>((done) => this.#waiting.set(order.id, done));
    if ('error' in reply) throw new Error(`In the page: ${reply.error}`);
    return reply.value as Awaited<Result>;
  }

  /** Runs a function that leaves the page, and waits for the next page. */
  async leave<Args extends unknown[]>(action: (...args: Args) => unknown, ...args: Args): Promise<void> {
    const arrival = this.#nextPage();
    this.run(action, ...args).catch(() => {});
    this.#socket = this.#listenTo(await arrival);
  }

  goto(url: string): Promise<void> {
    return this.leave((href) => location.assign(href), url);
  }

  reload(): Promise<void> {
    return this.leave(() => location.reload());
  }

  register(options?: RegisterOptions): Promise<Registered> {
    return this.run((given) => app.register(given), options);
  }

  /** The page's own plain fetch. */
  fetch(url: string, init?: RequestInit): Promise<Outcome> {
    return this.run((...args) => app.outcome(fetch(...args)), url, init);
  }

  steadyFetch(url: string, init?: RequestInit, options?: Parameters<typeof steady.fetch>[2]): Promise<Outcome> {
    return this.run((...args) => app.outcome(steady.fetch(...args)), url, init, options);
  }
}
