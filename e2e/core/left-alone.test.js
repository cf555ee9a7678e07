// What the worker leaves to the browser. features/cache/left-alone.test.js has more, under a rule for all.
import { expect, script, test } from '../rig/index.js';

test('a cross-origin CORS script is taken only with bypass: false', async ({ other, tab }) => {
  for (const path of ['/left.js', '/taken.js']) other.on(path, 503, script(''));
  await tab.register({ routes: [{ match: `${other.origin}/taken.*`, bypass: false }] });
  const load = (path) =>
    tab.run((src) => app.element('script', { src, crossOrigin: 'anonymous' }), other.origin + path);
  expect([await load('/left.js'), await load('/taken.js')]).toEqual(['error', 'load']);
});

test('a Web Worker keeps the fragment of its URL', async ({ server, tab }) => {
  server.on('/a.js', script('postMessage(location.hash)'));
  await tab.register();
  const hash = await tab.run(
    () => new Promise((done) => (new Worker('/a.js#mode').onmessage = ({ data }) => done(data))),
  );
  expect(hash).toBe('#mode');
});
