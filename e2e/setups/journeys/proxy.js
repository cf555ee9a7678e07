// A reverse proxy that adds steadyfetch to an app's pages, and seeded faults to its network.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import { connect } from 'node:net';
import { built } from '../../rig/server.js';

/** Of all requests, 18% meet one. A `lost` one is reset only after the app has acted on it. */
const SHARES = { reset: 0.05, lost: 0.05, busy: 0.05, cut: 0.03 };
const CUT_AFTER_MS = 30;
const OWN_FILES = { '/steadyfetch.js': 'index.js', '/steadyfetch-sw.js': 'worker.js' };

/** From 0 to 1, and always the same for the same words. */
export const chanceOf = (...words) => createHash('sha256').update(words.join()).digest().readUInt32BE() / 2 ** 32;

function faultOf(...words) {
  let left = chanceOf(...words);
  return Object.keys(SHARES).find((fault) => (left -= SHARES[fault]) < 0);
}

const textAnswer = (status, type, text) => ({
  status,
  headers: { 'content-type': type, 'cache-control': 'no-cache' },
  body: Buffer.from(text),
});

/** Ids and times differ from run to run. */
const nameOf = ({ method, url }) => `${method} ${url.replace(/[\da-f]{12,}|\d+/g, '#')}`;

/**
 * `head` is put at the top of each page. Like a server's middleware, the proxy lets each `Idempotency-Key` through once.
 * Each has a port of its own, and so meets a browser that has never been there.
 */
export async function startProxy(appPort, head = '') {
  const sockets = new Set();
  const timesAsked = new Map();
  const answersByKey = new Map();
  /** What came from the browser, and the writes that reached the app. */
  const [asked, applied] = [[], []];
  let faults;
  let gapEndsAt = 0;
  let hasServedPage = false;

  const reset = (socket) => socket.destroyed || socket.resetAndDestroy();

  function fateOf(request) {
    const name = nameOf(request);
    asked.push(name);
    if (!faults || (!faults.onWrites && !/^(GET|HEAD)$/.test(request.method))) return undefined;
    if (Date.now() < gapEndsAt) return 'reset';
    timesAsked.set(name, (timesAsked.get(name) ?? 0) + 1);
    return faults.sparesFirstPage && !hasServedPage ? undefined : faultOf(faults.seed, name, timesAsked.get(name));
  }

  async function askApp({ method, url: path, headers }, body) {
    if (method !== 'GET' && method !== 'HEAD') applied.push(`${method} ${path} ${body}`);
    const sending = forward({ host: '127.0.0.1', port: appPort, method, path, headers, agent: false }).end(body);
    const [response] = await once(sending, 'response');
    const answer = { status: response.statusCode, headers: response.headers };
    const bytes = Buffer.concat(await response.toArray());
    const isPage = /^text\/html/.test(response.headers['content-type']);
    return { ...answer, body: isPage ? Buffer.from(`${bytes}`.replace(/<head\b[^>]*>/, (tag) => tag + head)) : bytes };
  }

  async function answerTo(request) {
    const own = OWN_FILES[request.url.split('?')[0]];
    if (own) return textAnswer(200, 'text/javascript', built(own));
    const body = Buffer.concat(await request.toArray());
    const key = request.headers['idempotency-key'];
    if (key && !answersByKey.has(key)) answersByKey.set(key, askApp(request, body));
    return answersByKey.get(key) ?? askApp(request, body);
  }

  async function serve(request, response) {
    const fate = fateOf(request);
    if (fate === 'reset') return reset(request.socket);
    const { status, headers, body } = fate === 'busy' ? textAnswer(503, 'text/plain', 'busy') : await answerTo(request);
    if (fate === 'lost' || (fate === 'cut' && body.length < 2)) return reset(request.socket);
    hasServedPage ||= status === 200;
    const sent = Object.entries(headers).filter(([name]) => !/^(transfer-encoding|keep-alive)$/.test(name));
    // A browser sends again by itself when a connection that it has used before is reset.
    response.writeHead(status, { ...Object.fromEntries(sent), 'content-length': body.length, connection: 'close' });
    if (fate !== 'cut') return response.end(body);
    response.write(body.subarray(0, body.length >> 1), () => setTimeout(reset, CUT_AFTER_MS, request.socket));
  }

  function tunnel(request, socket) {
    if (fateOf(request)) return reset(socket);
    const app = connect(appPort, '127.0.0.1').on('error', () => socket.destroy());
    const lines = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}`);
    app.write([`GET ${request.url} HTTP/1.1`, ...lines, '', ''].join('\r\n'));
    socket.on('close', () => app.destroy());
    socket.pipe(app).pipe(socket);
  }

  const server = createServer((request, response) => serve(request, response).catch(() => reset(request.socket)));
  server.on('upgrade', tunnel).on('connection', (socket) => {
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    asked,
    applied,
    /** `{ seed, onWrites, sparesFirstPage }`, from now on. */
    setFaults: (given) => void (faults = given),
    gap(ms) {
      gapEndsAt = Date.now() + ms;
      sockets.forEach(reset);
    },
    close() {
      server.close();
      sockets.forEach(reset);
    },
  };
}
