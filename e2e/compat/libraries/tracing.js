// What the tests of tracing libraries share. These wrap fetch and XMLHttpRequest, as `register()` does.
import { json } from './rig.js';

export const ORDERS = ['before', 'after'];

/** The arguments for `compare` or `unharmed` that run `setUp` before or after `register()`, and then the scenario. */
export const inOrder = (order, setUp, scenario) =>
  order === 'before' ? [scenario, { first: setUp }] : [(site) => setUp(site).then(() => scenario(site))];

/** Makes each kind of request once, and gives their statuses. The tracer is told to ignore `/health`. */
export function callApi({ backend, tab }) {
  const { type, body } = json({ ok: true });
  backend.on('request', (_, response) => response.writeHead(200, { 'content-type': type }).end(body));
  return tab.run(async () => {
    const { signal } = new AbortController();
    const write = { method: 'PUT', body: '{}', headers: { 'content-type': 'application/json' }, signal };
    const outcomes = [
      await app.outcome(fetch('/health', { signal })),
      await app.xhr('/xhr/health'),
      await app.outcome(fetch('/api/plain')),
      await app.outcome(fetch('/api/abortable', { signal })),
      await app.outcome(fetch(new Request('/api/request', write))),
      await app.xhr('/api/xhr'),
    ];
    return outcomes.map(({ status }) => status);
  });
}

export const TRACED = ['/api/plain', '/api/abortable', '/api/request', '/api/xhr'];

/** A URL as the app wrote it. A fragment stays. */
export const local = ({ server }, url) => url.replace(server.origin, '');

/** A tracer that is set up first also sees `register()` check the worker's file. */
export const isTheApps = ({ url }) => !url.startsWith('/steadyfetch');
