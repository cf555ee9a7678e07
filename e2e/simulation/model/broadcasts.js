// BroadcastChannel.
import { Lane } from './timeline.js';

export class Broadcasts {
  #open = new Set();

  classFor(realm) {
    const open = this.#open;
    return class BroadcastChannel {
      realm = realm;
      lane = new Lane(realm.world);

      constructor(name) {
        this.name = name;
        if (realm.isAlive) open.add(this);
        realm.onEnd(() => this.close());
      }

      close() {
        open.delete(this);
      }

      postMessage(message) {
        if (!realm.acts()) return;
        for (const other of open) {
          if (other === this || other.name !== this.name || !other.onmessage) continue;
          const data = structuredClone(message);
          other.lane.send(() => open.has(other) && other.realm.run(() => other.onmessage({ data })));
        }
      }
    };
  }
}
