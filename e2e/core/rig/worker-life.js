// What the core's worker-life tests share with those of features.

/** Every commit of the worker's state now waits until that time is over. */
export const slowDisk = (tab, ms) =>
  tab.run(async (duration) => {
    const opening = indexedDB.open('steadyfetch');
    await new Promise((done) => (opening.onsuccess = done));
    const store = opening.result.transaction('state', 'readwrite').objectStore('state');
    const until = Date.now() + duration;
    const spin = () => Date.now() < until && (store.count().onsuccess = spin);
    await new Promise((done) => (store.count().onsuccess = () => done(spin())));
  }, ms);
