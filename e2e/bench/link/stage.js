// Sites behind the emulated link, and a browser that visits them as one subject at a time.
import { once } from 'node:events';
import { createServer as createPlainServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { createServer } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { makeCertificate } from '../../rig/certificate.js';
import { reply, subjectFiles } from '../servers.js';
import { launchFor } from '../stage.js';
import { connectAs } from '../subjects.js';
import { CLIENT_HOST, SERVER_HOST, startEmulator } from './emulator.js';
import { startH2o } from './h2o.js';
import { UNSHAPED } from './links.js';
import { appPage, contentAt } from './pages.js';

/** Each site has a port of its own, and so a new worker and empty caches. */
const PORTS = Array.from({ length: 2000 }, (_, index) => 10_100 + index);
/** For what a subject still does after it is set up, or after a visit. */
const SETTLE_MS = 300;
const REGISTER = `<script type="module" async>import { register } from '/steadyfetch.js'; register();</script>`;

export async function startLink() {
  const order = await startEmulator();
  const certificate = makeCertificate(CLIENT_HOST);
  const files = await subjectFiles();
  const ports = PORTS.values();

  async function behindH2o(serve, port) {
    const backend = createPlainServer(serve);
    await once(backend.listen(0, '127.0.0.1'), 'listening');
    const start = () => startH2o({ host: SERVER_HOST, port, backendPort: backend.address().port, ...certificate });
    let stop = await start();
    return {
      dropConnections: async () => void (stop = await stop().then(start)),
      close: () => (stop(), backend.close().closeAllConnections()),
    };
  }

  async function openSite(protocol) {
    const sockets = new Set();
    const site = { pages: {}, arrivals: [], dropConnections: () => sockets.forEach((socket) => socket.destroy()) };
    function serve(request, response) {
      const [path] = request.url.split('?');
      site.arrivals.push(path);
      if (site.handle?.(request, response)) return;
      const isWorker = path.endsWith('-sw.js');
      if (isWorker && request.headers['if-none-match']) return response.writeHead(304).end();
      const caching = isWorker ? { etag: '"1"', 'cache-control': 'no-cache' } : { 'cache-control': 'max-age=3600' };
      const own = files[path] && { ...files[path], headers: caching };
      reply(response, site.pages[path] ?? own ?? contentAt(path) ?? { status: 404 });
    }
    const port = ports.next().value;
    site.origin = `https://${CLIENT_HOST}:${port}`;
    if (protocol === 'h2o') return Object.assign(site, await behindH2o(serve, port));
    const server =
      protocol === 'h2'
        ? createSecureServer({ ...certificate.tls, maxSessionMemory: 1000 }, serve)
        : createServer({ ...certificate.tls, keepAliveTimeout: 120_000, requestTimeout: 0 }, serve);
    server.on('connection', (socket) => sockets.add(socket)).on('sessionError', () => {});
    await once(server.listen(port, SERVER_HOST), 'listening');
    const close = () => (server.close(), site.dropConnections());
    return Object.assign(site, { close });
  }

  function launch(engine) {
    // Chromium caches nothing from a certificate that it merely tolerates.
    const flags = [
      `--ignore-certificate-errors-spki-list=${certificate.pin}`,
      `--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE ${CLIENT_HOST}`,
    ];
    const hosts = PORTS.map((port) => `${CLIENT_HOST}:${port}`);
    return launchFor(engine, { ...certificate, hosts }, engine === 'chromium' ? flags : []);
  }

  function createStage({ browser, protocol }) {
    let sites = [];
    return {
      behindH2o: () => createStage({ browser, protocol: 'h2o' }),

      /** A visitor who has been to the site before, and is now on this link with no connection open. */
      async open(subject, link = UNSHAPED, optionsFor = () => ({}), workers = {}) {
        const site = await openSite(protocol);
        sites.push(site);
        const tab = await browser.open(`${site.origin}/`);
        await connectAs(subject, tab, subject === 'steadyfetch' ? optionsFor(site.origin) : workers[subject]);
        await sleep(SETTLE_MS);
        // TCP remembers the shortest round trip that a connection has seen.
        await site.dropConnections();
        await sleep(50);
        const before = await order(link);

        async function visit(sources, scripts) {
          site.pages['/app'] = appPage(sources, subject === 'steadyfetch' ? REGISTER : '', scripts);
          await tab.goto('/app');
          return tab.run(() => window.visitTimes());
        }
        return { tab, site, visit, order, bytes: async () => (await order()).bytes - before.bytes };
      },

      /** A visitor who has never been to the site, on this link. `pages` stand in for the site's own. */
      async arrive(link, path, pages) {
        const site = await openSite(protocol);
        sites.push(site);
        Object.assign(site.pages, pages);
        await order(link);
        return { site, order, tab: await browser.open(site.origin + path) };
      },

      async clear() {
        await order(UNSHAPED);
        await browser.closeTabs();
        sites.forEach((site) => site.close());
        sites = [];
        await sleep(SETTLE_MS);
      },
    };
  }

  return { launch, createStage };
}
