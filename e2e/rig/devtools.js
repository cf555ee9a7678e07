// Short visits to a Chromium that otherwise runs with no debugger.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { WebSocket } from 'ws';

export async function targetsOf(profile) {
  const [port] = readFileSync(join(profile, 'DevToolsActivePort'), 'utf8').split('\n');
  return (await fetch(`http://127.0.0.1:${port}/json`)).json();
}

export async function stopWorkers(profile) {
  const page = (await targetsOf(profile)).find(({ type }) => type === 'page');
  const socket = new WebSocket(page.webSocketDebuggerUrl);
  await once(socket, 'open');
  const stopped = new Promise((done) => socket.on('message', (data) => JSON.parse(data).id === 1 && done()));
  ['enable', 'stopAllWorkers'].forEach((name, id) =>
    socket.send(JSON.stringify({ id, method: `ServiceWorker.${name}` })),
  );
  await stopped;
  socket.close();
}
