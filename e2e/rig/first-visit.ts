// A page that calls register() and does not wait for it.
import type { RegisterOptions } from '../../src/index.js';
import type { Failure, Registered } from './agent.js';
import { built, gate, script } from './index.js';
import type { Server } from './server.js';
import type { Tab } from './tab.js';

export const WORKER = '/steadyfetch-sw.js';

/** The page collects its console in `logged`, and has what came of the call in `registered`. */
export const begin = (tab: Tab, options?: RegisterOptions): Promise<void> =>
  tab.run(async (given) => {
    window.logged = [];
    console.warn = console.error = (line: unknown) => window.logged.push(`${line}`);
    window.steadyfetch = (await app.load('/steadyfetch.js')) as typeof steadyfetch;
    window.steady = steadyfetch.steady;
    window.registered = steadyfetch.register(given).then(({ active, reason }) => ({ active, reason }), app.describe);
  }, options);

export const registered = (tab: Tab): Promise<Registered | Failure> => tab.run(() => window.registered);
export const logged = (tab: Tab): Promise<string[]> => tab.run(() => window.logged);

/** Holds the worker file back until the returned function is called. */
export function holdWorker(server: Server, body: string = built('worker.js')): () => void {
  const held = gate();
  server.on(WORKER, script(body, { until: held }));
  return held.open;
}
