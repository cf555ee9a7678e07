import { engine, page } from '../../rig/index.js';

/** Firefox would tell the server that a link from another site is the site's own. */
export const TAKES_NAVIGATIONS = engine !== 'firefox';

export const titled = (title, more) =>
  page('', { body: `<!doctype html><title>${title}</title>${page().body}`, ...more });
export const titleOf = (tab) => tab.run(() => document.title);

/** What the server can tell of a request, but for the mark of a preload. */
export function viewOf({ method, headers, body }) {
  return { method, body, headers: { ...headers, 'service-worker-navigation-preload': undefined } };
}

/**
 * Scripts a link that is to be retried, and returns the function that lists its sends. WebKit may ask again for a preload
 * that it was not given back, and ignores that answer. Such a send takes no step.
 */
export function scriptLink(server, path, ...steps) {
  const isEcho = ({ headers }) => engine === 'webkit' && !headers['service-worker-navigation-preload'];
  const before = server.hits(path).length;
  server.on(path, (hit) => (isEcho(hit) ? 503 : steps.length > 1 ? steps.shift() : steps[0]));
  return () =>
    server
      .hits(path)
      .slice(before)
      .filter((hit) => !isEcho(hit));
}

/** Runs in the page. */
export function submit(action, { enctype, fileBytes } = {}) {
  const form = Object.assign(document.createElement('form'), { action, method: 'POST' }, enctype && { enctype });
  form.append(Object.assign(document.createElement('input'), { name: 'note', value: 'é 1' }));
  if (fileBytes) {
    const chosen = new DataTransfer();
    chosen.items.add(new File([new Uint8Array(fileBytes)], 'a.bin'));
    form.append(Object.assign(document.createElement('input'), { type: 'file', name: 'file', files: chosen.files }));
  }
  document.documentElement.appendChild(form).submit();
}

export const NOTE = 'note=%C3%A9+1';
