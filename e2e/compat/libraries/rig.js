// Runs one scenario twice, with and without the worker: a real client, its real server, and the fault server between.
import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { pipeline } from 'node:stream';
import { build } from 'vite';
import { root } from '../../../scripts/shell.js';
import { expect, script, test as base } from '../../rig/index.js';
import { startServer } from '../../rig/server.js';

export { arrived, expect, gate, json, script, sleep } from '../../rig/index.js';

/** Bundles a module's source as an app would. The page imports it as `/client.js`. */
export async function bundle(source) {
  const entry = `${root}/client.js`;
  const { output } = await build({
    configFile: false,
    logLevel: 'error',
    define: { global: 'globalThis', 'process.env.NODE_ENV': '"production"' },
    plugins: [
      { name: 'client', resolveId: (id) => (id === entry ? id : null), load: (id) => (id === entry ? source : null) },
    ],
    build: {
      write: false,
      minify: false,
      modulePreload: false,
      rolldownOptions: { input: entry, preserveEntrySignatures: 'strict', output: { codeSplitting: false } },
    },
  });
  return output[0].code;
}

const OWN_FILES = /^\/(|client\.js|steadyfetch.*)$/;

/** The real server stands behind the fault server, which passes on whatever has no script of its own. */
async function startSite(client) {
  const server = await startServer();
  const backend = createServer();
  await once(backend.listen(0, '127.0.0.1'), 'listening');
  const faults = [];

  function forward(hit, response, losesAnswer) {
    const { method, url: path, headers } = hit;
    const onward = httpRequest({
      host: '127.0.0.1',
      port: backend.address().port,
      method,
      path,
      headers,
      agent: false,
    });
    hit.isWaiting = true;
    response.on('close', () => onward.destroy());
    onward.on('close', () => (hit.isWaiting = false));
    onward.on('error', () => response.destroy());
    onward.on('response', (answer) => {
      answer.on('end', () => (hit.isWaiting = false));
      response.writeHead(answer.statusCode, { ...answer.headers, connection: 'close' }).flushHeaders();
      // After the headers, since Chromium may itself repeat a request that got no byte back.
      if (losesAnswer) answer.once('data', () => response.socket?.end());
      else pipeline(answer, response, () => {});
    });
    onward.end(hit.bytes);
  }

  server.on('/client.js', script(client));
  server.on('*', (hit) => {
    const index = faults.findIndex(({ matches }) => matches(hit));
    const [fault] = index < 0 ? [] : faults.splice(index, 1);
    return fault?.status ?? { raw: (response) => forward(hit, response, !!fault) };
  });

  return {
    server,
    backend,
    /** The app's requests so far. One that the real server has yet to finish has `isWaiting`. */
    hits: () => server.hits(/^/).filter(({ path }) => !OWN_FILES.test(path)),
    /** The next request that matches gets a 503, and never reaches the real server. */
    refuseNext: (matches = () => true) => void faults.push({ matches, status: 503 }),
    /** The real server answers the next request that matches, but the body is lost on the way back. */
    loseNextAnswer: (matches = () => true) => void faults.push({ matches }),
    async close() {
      await server.down();
      backend.close().closeAllConnections();
    },
  };
}

/** Sorted, since a client's parallel requests arrive in any order. */
function requestsOf({ server, hits }, volatile) {
  const describe = ({ method, url, headers, body }) => {
    // The browser changes these for whatever a worker fetches; docs/limits.md lists them.
    const kept = Object.entries(headers).filter(([name]) => !/^sec-(fetch-dest|ch-ua)/.test(name));
    const text = [`${method} ${url}`, ...kept.map((header) => header.join(': ')).sort(), body].join('\n');
    return text.replaceAll(new URL(server.origin).host, 'site').replace(volatile ?? /$^/, '…');
  };
  return hits().map(describe).sort();
}

/**
 * Gives a `test` for one bundled client, with two fixtures. Both take a scenario, which gets the site and its `tab`, and
 * returns what the app saw. `first` is a step before `register()`; `volatile` matches ids that differ from run to run.
 * - `compare` returns `{ without, with }`, the two results.
 * - `unharmed` asserts that the results, and the requests that the server got, are the same, and returns the result.
 */
export function testOf(client, { volatile } = {}) {
  return base.extend({
    runBoth: async ({ browser }, use) => {
      const sites = [];
      await use(async (scenario, { first } = {}) => {
        for (const hasWorker of [false, true]) {
          const site = await startSite(client);
          sites.push(site);
          site.tab = await browser.open(`${site.server.origin}/`);
          await first?.(site);
          if (hasWorker) expect(await site.tab.register()).toEqual({ active: true });
        }
        return Promise.all(
          sites.map(async (site) => ({ seen: await scenario(site), requests: requestsOf(site, volatile) })),
        );
      });
      await browser.closeTabs();
      for (const site of sites) await site.close();
    },
    compare: ({ runBoth }, use) =>
      use(async (...args) => {
        const [without, steady] = await runBoth(...args);
        return { without: without.seen, with: steady.seen };
      }),
    unharmed: ({ runBoth }, use) =>
      use(async (...args) => {
        const [without, steady] = await runBoth(...args);
        expect(steady.seen).toEqual(without.seen);
        expect(steady.requests).toEqual(without.requests);
        return steady.seen;
      }),
  });
}
