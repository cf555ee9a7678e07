import { on, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { WebSocket } from 'ws';

/** The bytes in the JavaScript heap of Chromium's worker, after a collection. A debugger is attached only for this. */
export async function workerHeap(profile, origin) {
  const [port] = readFileSync(join(profile, 'DevToolsActivePort'), 'utf8').split('\n');
  const targets = await (await fetch(`http://127.0.0.1:${port}/json/list`)).json();
  const worker = targets.find(({ type, url }) => type === 'service_worker' && url.startsWith(`${origin}/`));
  const socket = new WebSocket(worker.webSocketDebuggerUrl);
  await once(socket, 'open');

  async function ask(id, method) {
    socket.send(JSON.stringify({ id, method }));
    for await (const [data] of on(socket, 'message')) {
      const reply = JSON.parse(data);
      if (reply.id === id) return reply.result;
    }
  }
  await ask(1, 'HeapProfiler.collectGarbage');
  const { usedSize } = await ask(2, 'Runtime.getHeapUsage');
  socket.close();
  return usedSize;
}
