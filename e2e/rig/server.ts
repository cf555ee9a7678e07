// The fault server: real HTTP on loopback, scripted per URL. It records what arrived and what was closed.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type ServerResponse,
} from 'node:http';
import { createSecureServer } from 'node:http2';
import type { AddressInfo, Server as Listener, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { agentScript } from './browser.js';
import type { Tls } from './certificate.js';

/** What the server does with one request. */
export interface Step {
  status?: number;
  type?: string;
  headers?: OutgoingHttpHeaders;
  body?: string | Uint8Array;
  /** Milliseconds before the answer. */
  delay?: number;
  /** The answer waits for this. */
  until?: Promise<unknown>;
  /** No answer, and the connection is left open. */
  hang?: boolean;
  /** No answer, and the connection is destroyed. */
  reset?: boolean;
  /** Half of the body, or all of the chunks, and then the connection is destroyed. */
  cut?: boolean;
  /** Half of the body, and then the connection is left open. */
  silent?: boolean;
  /** A streamed body, with `every` ms after each chunk. */
  chunks?: Iterable<string | Uint8Array>;
  every?: number;
  /** Anything else. */
  raw?(response: ServerResponse, request: IncomingMessage): unknown;
}

/** A number stands for `{ status }`, and a string for `{ body }`. */
type ShortStep = Step | number | string;
export type ScriptedStep = ShortStep | ((hit: Hit) => ShortStep | Promise<ShortStep>);

/** One request, as the server saw it. */
export interface Hit {
  method: string;
  url: string;
  path: string;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  time: number;
  /** How many others were open when it arrived. */
  alongside: number;
  /** Whether the connection closed before the answer's end. */
  closed: boolean;
  closedAt?: number;
  /** Both are there once the whole body has arrived. */
  bytes?: Buffer;
  body?: string;
}

export interface ServerOptions {
  host?: string;
  cors?: boolean;
  keepAlive?: boolean;
  /** With this it speaks HTTP/2 alone. No step can then reset or cut a connection. */
  tls?: Tls;
}

export interface Server {
  origin: string;
  /** Scripts a path, or `*` for all others. Each request takes the next step; the last one repeats. */
  on(path: string, ...steps: ScriptedStep[]): void;
  hits(path: string | RegExp): Hit[];
  /** Stops listening, so that connections are refused. */
  down(): Promise<void>;
  up(): Promise<unknown>;
}

/** The prebuilt worker under test. */
const WORKER = process.env.STEADY_WORKER ?? 'worker.js';

export const built = (name: string): string =>
  readFileSync(new URL(`../../dist/${name === 'worker.js' ? WORKER : name}`, import.meta.url), 'utf8');
export const script = (body: string, more?: Step): Step => ({ type: 'text/javascript', body, ...more });
export const json = (value: unknown, more?: Step): Step => ({
  type: 'application/json',
  body: JSON.stringify(value),
  ...more,
});
export const page = (html = '', more?: Step): Step => ({
  type: 'text/html',
  body: `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${agentScript}${html}`,
  ...more,
});

async function play(step: Step, request: IncomingMessage, response: ServerResponse): Promise<unknown> {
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

const expand = (step: ShortStep): Step =>
  typeof step === 'number' ? { status: step } : typeof step === 'string' ? { body: step } : step;

const usedPorts = new Set<number>();

/** The system may hand out a port again, and the browser would then still have that origin's worker and data. */
async function listenOnNewPort(listener: Listener): Promise<number> {
  for (;;) {
    await once(listener.listen(0, '127.0.0.1'), 'listening');
    const { port } = listener.address() as AddressInfo;
    if (!usedPorts.has(port)) {
      usedPorts.add(port);
      return port;
    }
    await once(listener.close(), 'close');
  }
}

export async function startServer({
  host = '127.0.0.1',
  cors = false,
  keepAlive = false,
  tls,
}: ServerOptions = {}): Promise<Server> {
  const scripts = new Map<string, ScriptedStep[]>();
  const hits: Hit[] = [];
  let open = 0;

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const { method = 'GET', url = '/', headers } = request;
    const { pathname: path, searchParams: query } = new URL(url, 'http://server');
    const hit: Hit = { method, url, path, query, headers, time: Date.now(), alongside: open++, closed: false };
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

    const steps = scripts.get(path) ?? scripts.get('*') ?? [];
    const step = (steps.length > 1 ? steps.shift() : steps[0]) ?? 404;
    await play(expand(typeof step === 'function' ? await step(hit) : step), request, response);
  }

  const http: Listener = tls ? createSecureServer(tls) : createServer({ maxHeaderSize: 65_536 });
  // HTTP/2's requests and responses mimic those of HTTP/1.
  http.on('request', serve);
  const connections = new Set<Socket>();
  http.on('connection', (socket) => connections.add(socket.on('close', () => connections.delete(socket))));
  const port = await listenOnNewPort(http);

  const server: Server = {
    origin: `${tls ? 'https' : 'http'}://${host}:${port}`,
    on: (path, ...steps) => void scripts.set(path, steps),
    hits: (path) => hits.filter((hit) => (path instanceof RegExp ? path.test(hit.path) : hit.path === path)),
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
