// Web Locks: exclusive, granted in order, and freed when their holder ends.

export class Locks {
  /** By name, the holder and those who wait. */
  #queues = new Map();

  /** The names of those that are held, by this realm or by any. */
  held(realm) {
    return [...this.#queues]
      .filter(([, [holder]]) => holder && (!realm || holder.realm === realm))
      .map(([name]) => name);
  }

  managerFor(realm) {
    const request = (name, work) =>
      new Promise((resolve, reject) => {
        if (!realm.acts()) return;
        if (!this.#queues.has(name)) this.#queues.set(name, []);
        const queue = this.#queues.get(name);
        const leave = () => {
          if (!stopListening()) return;
          const index = queue.indexOf(claim);
          queue.splice(index, 1);
          if (index === 0) queue[0]?.grant();
        };
        const stopListening = realm.onEnd(leave);
        const hold = () => Promise.resolve().then(work).finally(leave).then(resolve, reject);
        const claim = { realm, grant: () => realm.after(realm.world.hop(), hold) };
        if (queue.push(claim) === 1) claim.grant();
      });
    return { request };
  }
}
