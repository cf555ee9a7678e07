// Stores a write before it is sent, and delivers it later if it cannot be delivered now.
import type { WorkerFeature, WorkerParts } from '../../core/feature.js';
import { commandsOf } from './commands.js';
import type { Courier } from './courier.js';
import { readGraphqlErrors } from './graphql.js';
import { SYNC_TAG } from './intake.js';
import { createOutbox } from './outbox.js';
import { standInsIn } from './stand-ins.js';

export interface OutboxParts extends WorkerParts {
  setCourier(courier: Courier): void;
}

export const outboxFeature: WorkerFeature<OutboxParts> = {
  name: 'outbox',
  start(core) {
    const outbox = createOutbox(core);

    async function sync(): Promise<void> {
      await outbox.intake.committed();
      if (await outbox.run()) throw new Error('steadyfetch: writes still wait.');
    }

    return {
      policies: { arrival: outbox.intake.join, durable: outbox.policy, sharing: readGraphqlErrors },
      commands: (commander) => commandsOf(outbox, commander),
      setCourier: (courier) => void (outbox.courier = courier),
      // An upload to a stand-in's URL must not be left to the browser.
      optionsFor: (request, url, options) => (standInsIn(url.href) ? { bypass: false, ...options } : options),
      readsBody: (request, options) => !!outbox.courier?.takes(request, options),
      countTroubled: (user) => outbox.relations.countTroubled(user).catch(() => 0),
      onWake: (hasNews) => core.background(outbox.run(hasNews)),
      onNetworkLoss: outbox.noteLoss,
      onNetworkReturn: outbox.noteReturn,
      onRenewed: (headers) => core.background(outbox.renew(headers)),
      onSync: (tag) => (tag === SYNC_TAG ? sync() : undefined),
      onUnregister: async () => outbox.relations.reset(),
    };
  },
};
