import { submit, titled, titleOf } from '../../core/rig/navigations.js';
import { expect, outboxOf, test } from '../../rig/index.js';

test('a form on an outbox route is never stored, and gets no 202', async ({ server, tab }) => {
  const options = { routes: [{ match: '/save', outbox: true, idempotencyKey: true, attempts: 1 }] };
  server.on('/save', titled('busy', { status: 503 }));
  await tab.register(options);
  await tab.leave(submit, '/save');
  await tab.register(options);
  expect([await titleOf(tab), await outboxOf(tab), server.hits('/save').length]).toEqual(['busy', [], 1]);
});
