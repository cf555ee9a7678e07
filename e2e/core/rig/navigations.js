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
