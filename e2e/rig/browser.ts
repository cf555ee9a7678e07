// Opens tabs in any engine and runs functions in them.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from 'playwright-core';
import { WebSocketServer, type WebSocket } from 'ws';
import { agent } from './agent.js';
import { launchers, type Flag, type Launcher, type Running } from './launch.js';
import { createProfile } from './profile.js';
import { Tab } from './tab.js';

/** Playwright may never hear that a page has closed, if it was just committing a navigation. */
const CLOSE_MS = 20_000;

export type OpenTab = Tab & { close(): Promise<void> };

export interface Browser {
  /** The path of its profile folder. */
  profile: string;
  /** Its process group. Playwright's Chromium does not tell. */
  pid(): number | undefined;
  /** In Chromium the tab also has Playwright's `page`. */
  open(url: string): Promise<OpenTab>;
  closeTabs(): Promise<void>;
  /** Ends the browser (all but Playwright's Chromium are killed) and opens it on the same profile. */
  restart(): Promise<void>;
  close(): Promise<void>;
}

const home = createServer((_, response) => response.writeHead(200, { 'content-type': 'text/html' }).end(agentScript));
const control = new WebSocketServer({ server: home });
await once(home.listen(0, '127.0.0.1').unref(), 'listening');
const { port } = home.address() as AddressInfo;

/** Every page that is to be driven includes this. */
export const agentScript: string = `<script>(${agent})(${port})</script>`;

const nextPage = async (): Promise<WebSocket> =>
  (await once(control, 'connection', { signal: AbortSignal.timeout(40_000) }))[0];

export async function launch(engine: Launcher, { flags = [] }: { flags?: Flag[] } = {}): Promise<Browser> {
  const profile = createProfile();
  const tabs = new Set<OpenTab>();
  let running: Running;
  let opener: Tab;
  let windowCount = 0;

  async function start(): Promise<void> {
    const [socket, started] = await Promise.all([
      nextPage(),
      launchers[engine](`http://127.0.0.1:${port}/`, profile, flags),
    ]);
    running = started;
    opener = new Tab(socket, nextPage);
  }

  async function stop(): Promise<void> {
    await running.stop();
    profile.forgetProcesses();
  }

  async function openWindow(url: string): Promise<{ page?: Page; close(): Promise<void> }> {
    if (running.context) {
      const page = await running.context.newPage();
      await page.goto(url, { waitUntil: 'commit' });
      return { page, close: () => Promise.race([page.close(), sleep(CLOSE_MS, undefined, { ref: false })]) };
    }
    const name = `tab${++windowCount}`;
    await opener.run((href, key) => void Reflect.set(window, key, open(href)), url, name);
    return { close: () => opener.run((key) => (Reflect.get(window, key) as Window).close(), name) };
  }

  try {
    await start();
  } catch (error) {
    await profile.remove();
    throw error;
  }

  return {
    profile: profile.path,
    pid: () => running.pid,

    async open(url) {
      const [socket, { page, close }] = await Promise.all([nextPage(), openWindow(url)]);
      const tab: OpenTab = Object.assign(new Tab(socket, nextPage), {
        page,
        async close() {
          if (tabs.delete(tab)) await close();
        },
      });
      tabs.add(tab);
      return tab;
    },

    async closeTabs() {
      for (const tab of tabs) await tab.close();
    },

    async restart() {
      tabs.clear();
      await stop();
      await start();
    },

    async close() {
      await stop();
      await profile.remove();
    },
  };
}
