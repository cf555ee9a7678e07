import { createFetch } from 'steadyfetch/fetch';
import { expect, test } from '../../rig/node.js';

test('createFetch refuses offline, and says why', () => {
  expect(() => createFetch().extend({ offline: true })).toThrow('offline needs a service worker');
});
