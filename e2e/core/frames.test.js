import { engine, expect, test } from '../rig/index.js';

const KINDS = ['blob:', 'about:blank', 'srcdoc'];
/** docs/limits.md says the same. */
const WITH_WORKER = { chromium: ['srcdoc'], firefox: KINDS, webkit: KINDS };

test('which frames without an address of their own have the worker', async ({ server, tab }) => {
  for (const index of KINDS.keys()) server.on(`/${index}`, 503, 'ok');
  await tab.register({ retry: { maxBackoff: 1 } });
  const statuses = await tab.run(async () => {
    const html = '<!doctype html><p>frame';
    const sources = [{ src: URL.createObjectURL(new Blob([html], { type: 'text/html' })) }, {}, { srcdoc: html }];
    const all = [];
    for (const [index, source] of sources.entries()) {
      const frame = Object.assign(document.createElement('iframe'), source);
      await new Promise((done) => document.documentElement.append(Object.assign(frame, { onload: done })));
      all.push((await frame.contentWindow.fetch(`${location.origin}/${index}`)).status);
    }
    return all;
  });
  expect(statuses).toEqual(KINDS.map((kind) => (WITH_WORKER[engine].includes(kind) ? 200 : 503)));
});
