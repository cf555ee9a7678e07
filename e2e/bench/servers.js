// Each subject gets a site of its own, and so a new worker. Over HTTP/2 its data comes from a second origin.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { bundleWorker } from '../../scripts/bundle-worker.js';
import { makeCertificate } from '../rig/certificate.js';
import { built, page, script } from '../rig/server.js';
import { bundle } from './load.js';

const HOST = '127.0.0.1';
const JSON_2KB = Buffer.from(JSON.stringify({ text: 'x'.repeat(2037) }));
const PASSING_PLUGIN = "{ name: 'passing', request: (request, next) => next(request) }";

async function listen(server) {
  await once(server.listen(0, HOST), 'listening');
  return `${HOST}:${server.address().port}`;
}

export function reply(response, { status = 200, type = 'application/json', body = JSON_2KB, headers, delay }) {
  const send = () =>
    response
      .writeHead(status, {
        'content-type': type,
        'content-length': Buffer.byteLength(body),
        'cache-control': 'no-store',
        'access-control-allow-origin': '*',
        'access-control-expose-headers': 'retry-after',
        'timing-allow-origin': '*',
        ...headers,
      })
      .end(body);
  if (!delay) return send();
  const timer = setTimeout(send, delay);
  response.on('close', () => clearTimeout(timer));
}

/** What the subjects load, by path. */
export async function subjectFiles() {
  return {
    '/': page(),
    '/steadyfetch.js': script(built('index.js')),
    '/steadyfetch-sw.js': script(built('worker.js')),
    '/core-sw.js': script(built('core-worker.js')),
    '/no-plugin-sw.js': script(await bundleWorker([], { minify: true })),
    '/plugin-sw.js': script(await bundleWorker([], { minify: true }, PASSING_PLUGIN)),
    '/ky.js': script(await bundle('ky', 'es')),
    '/empty-sw.js': script(await bundle('./peers/empty-sw.js', 'iife')),
    '/workbox-sync-sw.js': script(await bundle('./peers/workbox-sync-sw.js', 'iife')),
    '/workbox-range-sw.js': script(await bundle('./peers/workbox-range-sw.js', 'iife')),
    '/workbox-sw.js': script(await bundle('./peers/workbox-sw.js', 'iife')),
  };
}

export async function startServers(withHttp2) {
  const files = await subjectFiles();
  const sites = new Map();

  function serve(request, response) {
    const [, id, path] = /^\/data\/(\d+)(\/.*)/.exec(request.url) ?? [];
    const site = sites.get(Number(id));
    if (!site) return reply(response, files[request.url.split('?')[0]] ?? { status: 404 });
    site.arrivals++;
    reply(response, site.behave(path));
  }

  const certificate = withHttp2 && makeCertificate(HOST);
  // Without the memory, a large body on the shared connection would have other streams refused.
  const http2 = certificate && createSecureServer({ ...certificate.tls, maxSessionMemory: 1000 }, serve).unref();
  const http2Host = http2 && (await listen(http2));

  return {
    trust: certificate ? { ...certificate, hosts: [http2Host] } : undefined,

    /** `behave(path)` gives the answer to each request under the site's `data` URL. */
    async openSite(protocol, behave) {
      const http = createServer({ keepAliveTimeout: 120_000 }, serve);
      const origin = `http://${await listen(http)}`;
      const id = sites.size;
      const data = `${protocol === 'h2' ? `https://${http2Host}` : origin}/data/${id}`;
      const site = { origin, data, behave, arrivals: 0, close: () => http.close().closeAllConnections() };
      sites.set(id, site);
      return site;
    },
  };
}
