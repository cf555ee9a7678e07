// Writes to one URL go side by side, and wait for each other only while we are holding one up.
import { enterGap } from '../rig/gap.js';
import { test } from '../rig/index.js';
import { expectSideBySide } from './rig/write-order.js';

test.for(['POST', 'PATCH'])('after a gap, overlapping %ss run side by side again', async (method, { server, tab }) => {
  await tab.register();
  await enterGap(server, tab);
  await expectSideBySide({ server, tab }, method, 't0', (step) => (server.on('/api/notes', step), server.up()));
});
