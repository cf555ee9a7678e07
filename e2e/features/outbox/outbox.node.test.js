import { createFetch } from 'steadyfetch/fetch';
import { expect, failure, test } from '../../rig/node.js';

test('createFetch refuses an outbox, and says why', async () => {
  expect(() => createFetch({ routes: [{ match: '/a', outbox: true }] })).toThrow('routes[0].outbox needs');
  expect((await failure(createFetch()('data:,', {}, { outbox: true }))).message).toMatch('outbox needs');
});
