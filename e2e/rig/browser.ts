// Opens tabs in any engine and runs functions in them.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WebSocketServer } from 'ws';
import { agent } from './agent.js';
import { launchers } from './launch.js';

const home = createServer((_, response) => response.writeHead(200, { 'content-type': 'text/html' }).end(agentScript));
const control = new WebSocketServer({ server: home });
await once(home.listen(0, '127.0.0.1').unref(), 'listening');

/** Every page that is to be driven includes this. */
export const agentScript = `<script>(${agent})(${home.address().port})</script>`;

const nextPage = async () => (await once(control, 'connection', { signal: AbortSignal.timeout(40_000) }))[0];

/** JSON, but a RegExp stays one. */
function toSource(value) {
  if (value instanceof RegExp) return `${value}`;
  if (Array.isArray(value)) return `[${value.map(toSource)}]`;
  if (value === null || typeof value !== 'object') return JSON.stringify(value) ?? 'undefined';
  return `{${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${toSource(item)}`)}}`;
}

let lastId = 0;

class Tab {
  #socket;
  #waiting = new Map();

  constructor(socket) {
    this.#attach(socket);
  }

  #attach(socket) {
    this.#socket = socket;
    socket.on('error', () => {});
    socket.on('message', (data) => {
      const reply = JSON.parse(data);
      this.#waiting.get(reply.id)(reply);
      this.#waiting.delete(reply.id);
    });
  }

  /** Runs a function in the page. It sees its arguments and the page's globals, nothing else. */
  async run(action, ...args) {
    const id = ++lastId;
    this.#socket.send(JSON.stringify({ id, code: `() => (${action})(...${toSource(args)})` }));
    const reply = await new Promise((done) => this.#waiting.set(id, done));
    if ('error' in reply) throw new Error(`In the page: ${reply.error}`);
    return reply.value;
  }

  /** Runs a function that leaves the page, and waits for the next page. */
  async leave(action, ...args) {
    const arrival = nextPage();
    this.run(action, ...args).catch(() => {});
    this.#attach(await arrival);
  }

  goto(url) {
    return this.leave((href) => location.assign(href), url);
  }

  reload() {
    return this.leave(() => location.reload());
  }

  register(options) {
    return this.run((given) => app.register(given), options);
  }

  /** The page's own plain fetch. */
  fetch(url, init) {
    return this.run((...args) => app.outcome(fetch(...args)), url, init);
  }

  steadyFetch(url, init, options) {
    return this.run((...args) => app.outcome(steady.fetch(...args)), url, init, options);
  }
}

export async function launch(engine, { flags } = {}) {
  const profile = mkdtempSync(join(tmpdir(), 'steadyfetch-'));
  const tabs = new Set();
  let running;
  let opener;

  async function start() {
    const arrival = nextPage();
    running = await launchers[engine](`http://127.0.0.1:${home.address().port}/`, profile, flags);
    opener = new Tab(await arrival);
  }
  await start();

  async function openWindow(url) {
    if (running.context) {
      const page = await running.context.newPage();
      await page.goto(url, { waitUntil: 'commit' });
      return { page, close: () => page.close() };
    }
    const name = `tab${++lastId}`;
    await opener.run((href, key) => void (window[key] = open(href)), url, name);
    return { close: () => opener.run((key) => window[key].close(), name) };
  }

  return {
    profile,
    pid: () => running.pid,

    /** In Chromium the tab also has Playwright's `page`. */
    async open(url) {
      const [socket, { page, close }] = await Promise.all([nextPage(), openWindow(url)]);
      const tab = Object.assign(new Tab(socket), { page, close: () => tabs.delete(tab) && close() });
      tabs.add(tab);
      return tab;
    },

    async closeTabs() {
      for (const tab of tabs) await tab.close();
    },

    /** Ends the browser (all but Playwright's Chromium are killed) and opens it on the same profile. */
    async restart() {
      tabs.clear();
      await running.stop();
      await start();
    },

    async close() {
      await running.stop();
      rmSync(profile, { recursive: true, force: true, maxRetries: 10 });
    },
  };
}
