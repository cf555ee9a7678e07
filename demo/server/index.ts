import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { ServerState } from '../shared/control.js';
import { type Role, ROLES } from '../shared/roles.js';
import { Control } from './control.js';
import { BadRequest, problem, send } from './http.js';
import type { Site } from './site.js';

export { buildSite } from './site.js';

const HOST = '127.0.0.1';
const LAST_PORT = 65_535;

export interface Demo {
  url: string;
  state(): ServerState;
  close(): Promise<void>;
}

async function closeAll(servers: Server[]): Promise<void> {
  const closing = servers.map((server) => new Promise((closed) => server.close(closed)));
  servers.forEach((server) => server.closeAllConnections());
  await Promise.all(closing);
}

/** Takes the first free row of ports. Whole rows are skipped, so that no port inherits another role's worker. */
async function listenInARow(servers: Server[], firstPort: number): Promise<number> {
  for (let port = firstPort; port + servers.length - 1 <= LAST_PORT; port += servers.length) {
    try {
      for (const [index, server] of servers.entries()) await once(server.listen(port + index, HOST), 'listening');
      return port;
    } catch (error) {
      await closeAll(servers);
      if (!/^(EADDRINUSE|EACCES)$/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
    }
  }
  throw new Error(`No ${servers.length} ports in a row are free from ${firstPort} up. Set PORT to a lower number.`);
}

export async function startDemo(site: Site, firstPort: number): Promise<Demo> {
  const control = new Control();

  async function answer(role: Role, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = new URL(`http://${HOST}${request.url}`);
    if (role === 'dashboard' && url.pathname.startsWith('/control/')) return control.answer(request, response, url);
    const file = site[role].get(url.pathname);
    if (role === 'dashboard') return send(response, file ?? problem(404, `There is no ${url.pathname}.`));
    // Only the shops go offline, or a browser that has never been here could not reach the switch.
    if (control.offline) return void response.destroy();
    // The worker's probe is lost in a tunnel. Pages and scripts are spared, so that the next load can always begin.
    const isProbe = request.method === 'HEAD' || request.headers.range === 'bytes=0-0';
    if (isProbe && url.pathname !== '/' && control.shops[role].isInTunnel) return void response.destroy();
    if (file) return control.shops[role].send(response, file);
    return control.shops[role].answer(request, response, url);
  }

  const servers = ROLES.map((role) =>
    createServer((request, response) => {
      answer(role, request, response).catch((error: Error) =>
        send(response, problem(error instanceof BadRequest ? 400 : 500, error.message)),
      );
    }),
  );
  const port = await listenInARow(servers, firstPort);
  return { url: `http://${HOST}:${port}/`, state: () => control.state, close: () => closeAll(servers) };
}
