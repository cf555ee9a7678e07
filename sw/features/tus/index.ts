// Sends the outbox's POSTs to a tus endpoint in parts, so that a cut costs one part at most.
import { carriesProof } from '../../../src/core/identity/credentials.js';
import type { WorkerFeature } from '../../core/feature.js';
import { outboxFeature } from '../outbox/index.js';
import { carryByTus } from './protocol.js';

export const tusFeature: WorkerFeature = {
  name: 'tus',
  needs: [outboxFeature],
  start(core) {
    core.use(outboxFeature).setCourier({
      takes: ({ method, headers, url }, { outbox, idempotent }) =>
        !!outbox &&
        !!outbox.tus &&
        method === 'POST' &&
        idempotent !== false &&
        !carriesProof(headers, new URL(url)) &&
        // The app has a tus client of its own.
        !headers.has('tus-resumable'),
      carry: (trip) => carryByTus(trip, core.network.clock),
    });
    return {};
  },
};
