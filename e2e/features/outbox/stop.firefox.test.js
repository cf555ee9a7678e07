// @module-tag slow
import { launch } from '../../rig/browser.js';
import { expect, HANG, outboxOf, test } from '../../rig/index.js';
import { expectDelivery, keysAt, OPTIONS, receiptFor } from './receipts.js';

test('after a stop of the worker, the page asks the next one for its 202', async ({ server }) => {
  const flags = ['idle_timeout', 'idle_extended_timeout'].map((name) => [`dom.serviceWorkers.${name}`, 2500]);
  const browser = await launch('firefox', { flags });
  try {
    server.on('/orders', HANG, 'ok');
    server.on('/files', 'ok');
    const tab = await browser.open(`${server.origin}/`);
    await tab.run(() => {
      const native = fetch;
      window.failures = 0;
      window.fetch = (...args) => native(...args).catch((error) => (window.failures++, Promise.reject(error)));
    });
    await tab.register(OPTIONS);
    const outcomes = await tab.run(() => {
      // As if the tab were frozen, so that nothing keeps the worker awake.
      const { postMessage } = ServiceWorker.prototype;
      ServiceWorker.prototype.postMessage = function (...args) {
        if (window.failures || args[0].command !== 'hello') postMessage.apply(this, args);
      };
      const post = (url, body) => app.outcome(fetch(url, { method: 'POST', body }));
      return Promise.all([post('/orders', '1'), post('/orders', '2'), post('/files', new Blob(['3']))]);
    });
    expect(await tab.run(() => window.failures)).toBe(3);
    expect(outcomes).toEqual((await outboxOf(tab)).map(receiptFor));
    await expectDelivery(tab, 3);
    expect(keysAt(server).size).toBe(2);
  } finally {
    await browser.close();
  }
});
