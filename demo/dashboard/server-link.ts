import type { Faults, ServerState } from '../shared/control.js';

const RECONNECT_MS = 1000;

/** Tells of each new state of the server, and gives `undefined` while it cannot be reached. */
export function watchServer(listener: (state?: ServerState) => void): void {
  const source = new EventSource('/control/state');
  source.onmessage = ({ data }: MessageEvent<string>) => listener(JSON.parse(data) as ServerState);
  // Not every browser reconnects by itself after a refused connection.
  source.onerror = () => {
    source.close();
    listener();
    setTimeout(() => watchServer(listener), RECONNECT_MS);
  };
}

/** Resolves with `undefined` if the server cannot be reached. */
async function command(name: string, body: object): Promise<ServerState | undefined> {
  const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(`/control/${name}`, init).catch(() => undefined);
  if (response?.ok === false) throw new Error(await response.text());
  return response?.json();
}

export const beginLoad = (faults: Faults): Promise<ServerState | undefined> => command('load', faults);
export const setOffline = (offline: boolean): Promise<ServerState | undefined> => command('offline', { offline });
