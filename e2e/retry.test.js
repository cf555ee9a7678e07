import { expect, test } from './rig/index.js';
test('smoke', async ({ server, tab }) => {
  server.on('/a', { reset: true }, 503, 'fine');
  expect(await tab.register()).toEqual({ active: true });
  expect(await tab.fetch('/a')).toEqual({ status: 200, body: 'fine' });
});
