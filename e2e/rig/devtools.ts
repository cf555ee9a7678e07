// Short visits to a Chromium that otherwise runs with no debugger.
import { on, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { WebSocket } from 'ws';

interface Target {
  type: string;
  url: string;
  webSocketDebuggerUrl: string;
}

/** Sends the commands in turn to the first target that is wanted, and resolves with the last one's result. */
async function visit(profile: string, isWanted: (target: Target) => boolean, methods: string[]): Promise<unknown> {
  const [port] = readFileSync(join(profile, 'DevToolsActivePort'), 'utf8').split('\n');
  const targets: Target[] = await (await fetch(`http://127.0.0.1:${port}/json/list`)).json();
  const target = targets.find(isWanted);
  if (!target) throw new Error(`Chromium has no such target, only ${targets.map(({ url }) => url).join(', ')}.`);
  const socket = new WebSocket(target.webSocketDebuggerUrl);
  await once(socket, 'open');

  async function ask(id: number, method: string): Promise<unknown> {
    socket.send(JSON.stringify({ id, method }));
    for await (const [data] of on(socket, 'message')) {
      const reply = JSON.parse(data);
      if (reply.id === id) return reply.result;
    }
  }
  let result: unknown;
  for (const [id, method] of methods.entries()) result = await ask(id, method);
  socket.close();
  return result;
}

export const stopWorkers = (profile: string): Promise<unknown> =>
  visit(profile, ({ type }) => type === 'page', ['ServiceWorker.enable', 'ServiceWorker.stopAllWorkers']);

/** The bytes in a worker's JavaScript heap, after a collection. */
export async function workerHeap(profile: string, origin: string): Promise<number> {
  const isWorker = ({ type, url }: Target): boolean => type === 'service_worker' && url.startsWith(`${origin}/`);
  const usage = await visit(profile, isWorker, ['HeapProfiler.collectGarbage', 'Runtime.getHeapUsage']);
  return (usage as { usedSize: number }).usedSize;
}
