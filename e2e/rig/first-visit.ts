// A page that calls register() and does not wait for it.
import { built, gate, script } from './index.js';

export const WORKER = '/steadyfetch-sw.js';

/** The page collects its console in `logged`, and has what came of the call in `registered`. */
export const begin = (tab, options) =>
  tab.run(async (given) => {
    window.logged = [];
    console.warn = console.error = (line) => window.logged.push(`${line}`);
    window.steadyfetch = await import('/steadyfetch.js');
    window.steady = steadyfetch.steady;
    window.registered = steadyfetch.register(given).then(({ active, reason }) => ({ active, reason }), app.describe);
  }, options);

export const registered = (tab) => tab.run(() => window.registered);
export const logged = (tab) => tab.run(() => window.logged);

/** Holds the worker file back until the returned function is called. */
export function holdWorker(server, body = built('worker.js')) {
  const held = gate();
  server.on(WORKER, script(body, { until: held }));
  return held.open;
}
