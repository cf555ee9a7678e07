// Runs in every test page. Orders come over a WebSocket, which no service worker sees, so one driver serves all engines.
import type { RegisterOptions, Steady } from '../../src/index.js';

export interface Order {
  id: number;
  code: string;
}
export type Reply = { id: number; value?: unknown } | { id: number; error: string };

export interface Answer {
  status: number;
  body: string;
}
export interface Failure {
  error: string;
  message: string;
  code?: string;
  fix?: string;
}
export type Outcome = Answer | Failure;
export type Registered = Pick<Steady, 'active' | 'reason'>;

interface XhrOptions {
  method?: string;
  body?: XMLHttpRequestBodyInit;
  prepare?: (request: XMLHttpRequest) => void;
}

/** The page's global `app`. */
export interface App {
  unhandled: string[];
  load(url: string): Promise<unknown>;
  sleep(ms: number): Promise<void>;
  describe(error: Error & Pick<Failure, 'code' | 'fix'>): Failure;
  register(options?: RegisterOptions): Promise<Registered>;
  /** What a caller gets from a fetch. */
  outcome(pending: Promise<Response>): Promise<Outcome>;
  xhr(url: string, options?: XhrOptions): Promise<Answer>;
  /** All records of one of the worker's object stores. */
  stored(name: string): Promise<unknown[]>;
  /** Adds an element, and resolves with `load` or `error`. */
  element(tag: string, properties: object): Promise<string>;
}

/** Its source is put into the page, so it can use nothing from outside itself. */
export function agent(port: number): void {
  let socket: WebSocket;
  const send = (reply: Reply): void => socket.send(JSON.stringify(reply));
  const obey = async ({ data }: MessageEvent<string>): Promise<void> => {
    const { id, code }: Order = JSON.parse(data);
    try {
      send({ id, value: await (0, eval)(`(${code})`)() });
    } catch (error) {
      send({ id, error: `${error}` });
    }
  };
  const connect = (): void => void ((socket = new WebSocket(`ws://127.0.0.1:${port}`)).onmessage = obey);
  connect();
  // An open socket would keep the page out of the back/forward cache.
  addEventListener('pagehide', () => socket.close());
  addEventListener('pageshow', ({ persisted }) => persisted && connect());

  // Chromium reuses compiled functions across pages, and with them the base of a relative URL.
  const load = new Function('url', 'return import(new URL(url, location.href))') as App['load'];
  // Vitest rewrites import() in the functions that tests send here.
  window.__vite_ssr_dynamic_import__ = load;

  const describe: App['describe'] = ({ name, code, message, fix }) => ({ error: name, code, message, fix });
  window.app = {
    unhandled: [],
    load,
    sleep: (ms) => new Promise((done) => setTimeout(done, ms)),
    describe,
    async register(options) {
      window.steadyfetch = (await load('/steadyfetch.js')) as typeof steadyfetch;
      window.steady = await steadyfetch.register(options);
      return { active: steady.active, reason: steady.reason };
    },
    outcome: (pending) =>
      pending.then(async (response) => ({ status: response.status, body: await response.text() })).catch(describe),
    xhr: (url, { method = 'GET', body, prepare } = {}) =>
      new Promise((done) => {
        const request = new XMLHttpRequest();
        request.open(method, url);
        request.onloadend = () => done({ status: request.status, body: request.responseText });
        prepare?.(request);
        request.send(body);
      }),
    async stored(name) {
      const resultOf = <T>(request: IDBRequest<T>): Promise<T> =>
        new Promise((done) => (request.onsuccess = () => done(request.result)));
      const database = await resultOf(indexedDB.open('steadyfetch'));
      return resultOf(database.transaction(name).objectStore(name).getAll()).finally(() => database.close());
    },
    element: (tag, properties) =>
      new Promise((done) => {
        const report = ({ type }: Event): void => done(type);
        document.head.append(
          Object.assign(document.createElement(tag), { onload: report, onerror: report }, properties),
        );
      }),
  };
  addEventListener('unhandledrejection', ({ reason }) => app.unhandled.push(`${reason}`));
}
