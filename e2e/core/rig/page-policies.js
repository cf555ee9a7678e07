// What the core's page-policies tests share with those of features.
import { built, expect, IMAGE, page, script } from '../../rig/index.js';

export const load = (tab, tag, properties) => tab.run((...args) => app.element(...args), tag, properties);
const withPolicy = (policy) => ({ headers: { 'content-security-policy': policy } });

export const CODE = 'window.ran = true';
const FILES = { js: script(CODE), css: { type: 'text/css', body: 'html { order: 1 }' }, svg: IMAGE };
export const ELEMENTS = {
  js: () => ['script', { src: '/moved.js', nonce: 'abc' }],
  css: () => ['link', { rel: 'stylesheet', href: '/moved.css', nonce: 'abc' }],
  svg: () => ['img', { src: '/moved.svg' }],
};

/** The site redirects its files to a CDN. What drives the page needs `eval`, a socket and a nonce. */
export async function openSite({ browser, other, server }, directives, workerPolicy) {
  const policy = `${directives}; default-src 'self' 'nonce-abc' 'unsafe-eval'; connect-src 'self' ws:`;
  const { body, ...site } = page('', withPolicy(policy));
  server.on('/', { ...site, body: body.replace('<script>', '<script nonce="abc">') });
  server.on('/steadyfetch-sw.js', script(built('worker.js'), withPolicy(workerPolicy ?? policy)));
  for (const [kind, file] of Object.entries(FILES)) {
    const headers = { location: `${other.origin}/file.${kind}` };
    server.on(`/moved.${kind}`, { status: 302, headers });
    other.on(`/file.${kind}`, file);
  }
  return browser.open(`${server.origin}/`);
}

/** Under such a policy a first visit installs the worker twice. Waits until the second is in charge and has started. */
export async function registerUnderPolicy(tab, options) {
  await tab.register(options);
  const controller = () => [navigator.serviceWorker.controller.scriptURL, navigator.serviceWorker.controller.state];
  await expect.poll(() => tab.run(controller)).toEqual([expect.stringContaining('csp'), 'activated']);
  // A request is answered only once the worker has read its state.
  await tab.fetch('/started');
}

export const NONCE = "script-src 'self' 'unsafe-eval' 'nonce-abc'";

export const BRIEFLY = { attempts: 2, retry: { maxBackoff: 10 } };

/** The options are those of a feature that stores scripts. */
export async function expectStoredUnderNonce({ browser, other, server }, options) {
  server.on('/own.js', script(CODE));
  const tab = await openSite({ browser, other, server }, NONCE);
  await registerUnderPolicy(tab, { ...BRIEFLY, ...options });
  expect(await load(tab, 'script', { src: '/own.js' })).toBe('load');
  const stored = async () => (await tab.run(() => app.stored('entries'))).map(({ url }) => url);
  await expect.poll(stored).toContain(`${server.origin}/own.js`);
  expect(await load(tab, ...ELEMENTS.js())).toBe('load');
  expect(other.hits('/file.js')).toHaveLength(1);
}
