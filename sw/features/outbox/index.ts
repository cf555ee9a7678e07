// Stores a write before it is sent, and delivers it later if it cannot be delivered now.
import { urlTest } from '../../../src/core/config/match.js';
import type { WorkerFeature } from '../../core/feature.js';
import { SYNC_TAG } from './intake.js';
import { createOutbox } from './outbox.js';

export const outboxFeature: WorkerFeature = {
  name: 'outbox',
  start(core) {
    const outbox = createOutbox(core);

    async function sync(): Promise<void> {
      if (await outbox.run()) throw new Error('steadyfetch: writes still wait.');
    }

    return {
      policies: { arrival: outbox.join, durable: outbox.store },
      onWake: (hasNews) => core.background(outbox.run(hasNews)),
      onNetworkReturn: () => core.background(outbox.run(true)),
      onRenewed: (headers) => core.background(outbox.renew(headers)),
      onSync: (tag) => (tag === SYNC_TAG ? sync() : undefined),
      commands: ({ clientId, session: { user }, home }) => ({
        outboxList: () => outbox.list(user),
        outboxRequest: (id) => outbox.request(user, id),
        outboxReceipt(key, madeAt, isAlone, headers, body, failedAt) {
          const [method = '', url = ''] = key.split(' ');
          return outbox.receipt(user, { client: clientId, method, url, headers, body, madeAt, failedAt, isAlone });
        },
        outboxFlush: () => outbox.flush(user),
        outboxRetry: (id) => outbox.retry(user, id),
        outboxRemove: (id) => outbox.remove(user, id),
        outboxSetHeaders: (headers, match = '/**') => outbox.setHeaders(user, headers, urlTest(match, home)),
      }),
    };
  },
};
