// Short visits to a Chromium that otherwise runs with no debugger.
import { on, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { WebSocket } from 'ws';

/** Sends the commands in turn to the first target that is wanted, and resolves with the last one's result. */
async function visit(profile, isWanted, methods) {
  const [port] = readFileSync(join(profile, 'DevToolsActivePort'), 'utf8').split('\n');
  const targets = await (await fetch(`http://127.0.0.1:${port}/json/list`)).json();
  const socket = new WebSocket(targets.find(isWanted).webSocketDebuggerUrl);
  await once(socket, 'open');

  async function ask(id, method) {
    socket.send(JSON.stringify({ id, method }));
    for await (const [data] of on(socket, 'message')) {
      const reply = JSON.parse(data);
      if (reply.id === id) return reply.result;
    }
  }
  let result;
  for (const [id, method] of methods.entries()) result = await ask(id, method);
  socket.close();
  return result;
}

export const stopWorkers = (profile) =>
  visit(profile, ({ type }) => type === 'page', ['ServiceWorker.enable', 'ServiceWorker.stopAllWorkers']);

/** The bytes in a worker's JavaScript heap, after a collection. */
export async function workerHeap(profile, origin) {
  const isWorker = ({ type, url }) => type === 'service_worker' && url.startsWith(`${origin}/`);
  return (await visit(profile, isWorker, ['HeapProfiler.collectGarbage', 'Runtime.getHeapUsage'])).usedSize;
}
