// What is compared. `connect` runs in the page and gives the function that makes a request.

async function underWorker(url) {
  const controlled = new Promise((done) => (navigator.serviceWorker.oncontrollerchange = done));
  await navigator.serviceWorker.register(url);
  await controlled;
  return (target, init) => fetch(target, init);
}

async function withKy(options) {
  const { default: ky } = await import(`${location.origin}/ky.js`);
  return ky.create(options);
}

async function withSteadyfetch(options) {
  const { active, reason } = await app.register(options);
  if (!active) throw new Error(`steadyfetch is not active: ${reason}`);
  return (target, init) => fetch(target, init);
}

export const SUBJECTS = {
  fetch: { title: 'fetch', connect: () => (target, init) => fetch(target, init) },
  ky: { title: 'ky', connect: withKy, given: {} },
  tuned: { title: 'tuned ky', connect: withKy, given: { timeout: 300, retry: { limit: 3, retryOnTimeout: true } } },
  empty: { title: 'empty worker', connect: underWorker, given: '/empty-sw.js' },
  workbox: { title: 'Workbox', connect: underWorker, given: '/workbox-sw.js' },
  steadyfetch: {
    title: 'steadyfetch',
    connect: withSteadyfetch,
    given: { routes: [{ match: /\/cached\//, cache: 'cache-first' }] },
  },
};

/** Sets a subject up in a tab, whose `window.request` then makes requests as that subject. */
export function connectAs(subject, tab, options = SUBJECTS[subject].given) {
  return tab.run(`async (given) => void (window.request = await (${SUBJECTS[subject].connect})(given))`, options);
}
