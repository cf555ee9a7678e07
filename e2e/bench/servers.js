// Each subject gets a site of its own, and so a new worker. Over HTTP/2 its data comes from a second origin.
import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { built, page, script } from '../rig/server.js';
import { bundle } from './load.js';

const HOST = '127.0.0.1';
const JSON_2KB = Buffer.from(JSON.stringify({ text: 'x'.repeat(2037) }));

function makeCertificate() {
  const folder = mkdtempSync(join(tmpdir(), 'steadyfetch-'));
  const [key, cert] = [join(folder, 'key'), join(folder, 'cert')];
  const order = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=${HOST} -addext subjectAltName=IP:${HOST}`;
  try {
    execFileSync('openssl', [...order.split(' '), '-keyout', key, '-out', cert], { stdio: 'pipe' });
    return { key: readFileSync(key), cert: readFileSync(cert) };
  } catch (cause) {
    throw new Error('HTTP/2 needs openssl to make a certificate. Install it, or pass --protocol h1.', { cause });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function listen(server) {
  await once(server.listen(0, HOST), 'listening');
  return `${HOST}:${server.address().port}`;
}

function reply(response, { status = 200, type = 'application/json', body = JSON_2KB, headers, delay }) {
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

export async function startServers(withHttp2) {
  const files = {
    '/': page(),
    '/steadyfetch.js': script(built('index.js')),
    '/steadyfetch-sw.js': script(built('worker.js')),
    '/ky.js': script(await bundle('ky', 'es')),
    '/empty-sw.js': script(await bundle('./peers/empty-sw.js', 'iife')),
    '/workbox-sw.js': script(await bundle('./peers/workbox-sw.js', 'iife')),
  };
  const sites = new Map();

  function serve(request, response) {
    const [, id, path] = /^\/data\/(\d+)(\/.*)/.exec(request.url) ?? [];
    const site = sites.get(Number(id));
    if (!site) return reply(response, files[request.url.split('?')[0]] ?? { status: 404 });
    site.arrivals++;
    reply(response, site.behave(path));
  }

  const certificate = withHttp2 && makeCertificate();
  // Without the memory, a large body on the shared connection would have other streams refused.
  const http2 = certificate && createSecureServer({ ...certificate, maxSessionMemory: 1000 }, serve).unref();
  const http2Host = http2 && (await listen(http2));

  return {
    trust: certificate && { host: http2Host, fingerprint: new X509Certificate(certificate.cert).fingerprint256 },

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
