// The fault server: real HTTP on loopback, scripted per URL. It records what arrived and what was closed.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { agentScript } from './browser.js';

export const built = (name) => readFileSync(new URL(`../../dist/${name}`, import.meta.url), 'utf8');
export const script = (body, more) => ({ type: 'text/javascript', body, ...more });
export const json = (value, more) => ({ type: 'application/json', body: JSON.stringify(value), ...more });
export const page = (html = '', more) => ({
  type: 'text/html',
  body: `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${agentScript}${html}`,
  ...more,
});

/**
 * Plays one step of a script:
 * - `status`, `type`, `headers`, `body`: the answer. A number stands for `{ status }`, a string for `{ body }`
 * - `delay`: ms before it, or `until`: a promise to wait for
 * - `hang`, `reset`: no answer at all, with the connection left open or destroyed
 * - `cut`, `silent`: half of the body, then the connection is destroyed or left open
 * - `chunks` and `every`: a streamed body
 * - `raw(response, request)`: anything else
 */
async function play(step, request, response) {
  const { status = 200, type = 'text/plain', body = status === 200 ? 'ok' : `status ${status}` } = step;
  if (step.delay) await sleep(step.delay);
  await step.until;
  if (step.hang || response.destroyed) return;
  if (step.reset) return request.socket.resetAndDestroy();
  if (step.raw) return step.raw(response, request);

  const headers = { 'content-type': type, ...step.headers };
  if (step.chunks) {
    response.writeHead(status, { 'x-content-type-options': 'nosniff', ...headers });
    for (const chunk of step.chunks) {
      if (response.destroyed) return;
      response.write(chunk);
      await sleep(step.every);
    }
    // WebKitGTK would take a clean close for the end of the body.
    return step.cut ? request.socket.resetAndDestroy() : response.end();
  }
  if (status === 204 || status === 304) return response.writeHead(status, step.headers).end();

  const bytes = Buffer.from(body);
  response.writeHead(status, { 'content-length': bytes.length, ...headers });
  if (!step.cut && !step.silent) return response.end(bytes);
  response.write(
    bytes.subarray(0, bytes.length >> 1),
    () => step.cut && setTimeout(() => request.socket.destroy(), 50),
  );
}

const expand = (step) =>
  typeof step === 'number' ? { status: step } : typeof step === 'string' ? { body: step } : step;

/** With `tls`, a key and its certificate, it speaks HTTP/2 alone. No step can then reset or cut a connection. */
export async function startServer({ host = '127.0.0.1', cors = false, keepAlive = false, tls } = {}) {
  const scripts = new Map();
  const hits = [];
  let open = 0;

  async function serve(request, response) {
    const { pathname: path, searchParams: query } = new URL(request.url, 'http://server');
    const { method, url, headers } = request;
    const hit = { method, url, path, query, headers, time: Date.now(), alongside: open++, closed: false };
    hits.push(hit);
    response.on('close', () => {
      open--;
      if (!response.writableEnded) Object.assign(hit, { closed: true, closedAt: Date.now() });
    });
    // Browsers resend on their own when a reused connection is reset, which would spoil the counts.
    response.shouldKeepAlive = keepAlive;
    if (cors && headers.origin) {
      response.setHeader('access-control-allow-origin', headers.origin);
      response.setHeader('access-control-allow-credentials', 'true');
      if (headers['access-control-request-method']) {
        response.setHeader('access-control-allow-methods', headers['access-control-request-method']);
        response.setHeader('access-control-allow-headers', headers['access-control-request-headers'] ?? '');
        return response.writeHead(204, { 'access-control-max-age': '0' }).end();
      }
    }
    try {
      hit.bytes = Buffer.concat(await request.toArray());
    } catch {
      return;
    }
    hit.body = hit.bytes.toString();

    const steps = scripts.get(path) ?? scripts.get('*') ?? [404];
    const step = steps.length > 1 ? steps.shift() : steps[0];
    await play(expand(typeof step === 'function' ? await step(hit) : step), request, response);
  }

  const http = tls ? createSecureServer(tls, serve) : createServer({ maxHeaderSize: 65_536 }, serve);
  const connections = new Set();
  http.on('connection', (socket) => connections.add(socket.on('close', () => connections.delete(socket))));
  await once(http.listen(0, '127.0.0.1'), 'listening');
  const { port } = http.address();

  const server = {
    origin: `${tls ? 'https' : 'http'}://${host}:${port}`,
    /** Scripts a path, or `*` for all others. Each request takes the next step; the last one repeats. */
    on: (path, ...steps) => void scripts.set(path, steps),
    hits: (path) => hits.filter((hit) => (path instanceof RegExp ? path.test(hit.path) : hit.path === path)),
    /** Stops listening, so that connections are refused. */
    async down() {
      if (!http.listening) return;
      const closed = once(http, 'close');
      http.close();
      for (const socket of connections) socket.destroy();
      await closed;
    },
    up: () => once(http.listen(port, '127.0.0.1'), 'listening'),
  };
  server.on('/', page());
  server.on('/steadyfetch.js', () => script(built('index.js')));
  server.on('/steadyfetch-sw.js', () => script(built('worker.js')));
  return server;
}
