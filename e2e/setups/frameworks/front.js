// A reverse proxy on loopback. It keeps a site's origin the same across deploys, and is where faults are made.
import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';

const HOST = '127.0.0.1';

export async function startFront() {
  const hits = [];
  const sockets = new Set();
  let target;
  let refuses = () => false;

  const http = createServer((request, response) => {
    const { method, url, headers } = request;
    const hit = { url, headers };
    const isRefused = refuses(hit);
    hits.push(hit);
    if (isRefused) return response.writeHead((hit.status = 503)).end();
    const onward = send({ host: HOST, port: target, method, path: url, headers, agent: false }, (answer) => {
      response.writeHead((hit.status = answer.statusCode), answer.headers);
      pipeline(answer, response, () => {});
    });
    onward.on('error', () => response.destroy());
    response.on('close', () => onward.destroy());
    request.pipe(onward);
  });

  // Hot reload's WebSocket.
  http.on('upgrade', ({ url, headers }, socket) => {
    const onward = connect(target, HOST);
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    onward.write(`GET ${url} HTTP/1.1\r\n${lines.join('')}\r\n`);
    pipeline(socket, onward, socket, () => {});
  });

  http.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(http.listen(0, HOST), 'listening');
  const { port } = http.address();

  const statusesOf = (url) => hits.filter((hit) => hit.url === url).map(({ status }) => status);

  return {
    origin: `http://${HOST}:${port}`,
    hits,
    forwardTo: (serverPort) => void (target = serverPort),
    /** From now on each URL that matches gets 503 twice: some frameworks retry once by themselves. */
    refuseTwice(pattern) {
      hits.length = 0;
      refuses = ({ url }) => pattern.test(url) && statusesOf(url).length < 2;
    },
    /** The different answers, in order, to the first URL that matches. A raced copy may add one, or get none. */
    statusesOf: (pattern) => [...new Set(statusesOf(hits.find(({ url }) => pattern.test(url))?.url).filter(Boolean))],
    /** Stops listening, so that connections are refused. */
    async down() {
      if (!http.listening) return;
      const closed = once(http.close(), 'close');
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
