import { expect, stopWorker, test, write } from '../../rig/index.js';

test("the write that restarts the worker is still filed under its own page's user", async ({
  browser,
  server,
  tab,
}) => {
  server.on('/orders', 201);
  await tab.register({ outbox: true, user: 'a' });
  const second = await browser.open(`${server.origin}/`);
  await second.register({ outbox: true, user: 'b' });
  await stopWorker(tab);
  expect(await tab.fetch('/orders', write('POST'))).toMatchObject({ status: 202 });
  expect(await tab.run(() => app.stored('writes'))).toMatchObject([{ user: 'a' }]);
  expect(server.hits('/orders')).toEqual([]);
});
