// Runs in every test page. Orders come over a WebSocket, which no service worker sees, so one driver serves all engines.
export function agent(port) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}`);
  socket.onmessage = async ({ data }) => {
    const { id, code } = JSON.parse(data);
    try {
      socket.send(JSON.stringify({ id, value: await (0, eval)(`(${code})`)() }));
    } catch (error) {
      socket.send(JSON.stringify({ id, error: `${error}` }));
    }
  };
  addEventListener('pagehide', () => socket.close());

  // Chromium reuses compiled functions across pages, and with them the base of a relative URL.
  const load = new Function('url', 'return import(new URL(url, location.href))');
  // Vitest rewrites import() in the functions that tests send here.
  window.__vite_ssr_dynamic_import__ = load;

  const describe = (error) => ({ error: error.name, code: error.code, message: error.message, fix: error.fix });
  window.app = {
    unhandled: [],
    sleep: (ms) => new Promise((done) => setTimeout(done, ms)),
    describe,
    async register(options) {
      window.steadyfetch = await load('/steadyfetch.js');
      window.steady = await steadyfetch.register(options);
      return { active: steady.active, reason: steady.reason };
    },
    /** What a caller gets from a fetch: `{ status, body }` or `{ error, code }`. */
    outcome: (pending) =>
      pending.then(async (response) => ({ status: response.status, body: await response.text() })).catch(describe),
    xhr: (url, { method = 'GET', body, prepare } = {}) =>
      new Promise((done) => {
        const request = new XMLHttpRequest();
        request.open(method, url);
        request.onloadend = () => done({ status: request.status, body: request.responseText });
        prepare?.(request);
        request.send(body);
      }),
    /** All records of one of the worker's object stores. */
    async stored(name) {
      const resultOf = (request) => new Promise((done) => (request.onsuccess = () => done(request.result)));
      const database = await resultOf(indexedDB.open('steadyfetch'));
      return resultOf(database.transaction(name).objectStore(name).getAll()).finally(() => database.close());
    },
    element: (tag, properties) =>
      new Promise((done) => {
        const report = ({ type }) => done(type);
        document.head.append(
          Object.assign(document.createElement(tag), { onload: report, onerror: report }, properties),
        );
      }),
  };
  addEventListener('unhandledrejection', ({ reason }) => app.unhandled.push(`${reason}`));
}
