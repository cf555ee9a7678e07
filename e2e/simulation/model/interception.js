// A request's way through the worker, and the answer's way back.

function requestInWorker(world, { url, method, headers, credentials, cache, redirect, mode }, body, facts) {
  const request = new world.Request(url, { method, headers, credentials, cache, redirect, mode, body });
  for (const [name, value] of Object.entries(facts)) Object.defineProperty(request, name, { value });
  return request;
}

/** What has not left the worker when it stops is lost. */
async function relay(realm, response, exchange) {
  const reader = response.body?.getReader();
  exchange.head(response, !!reader);
  if (!reader) return;
  const stopListening = realm.onEnd(() => exchange.fail());
  const cancel = () => realm.after(realm.world.hop(), () => reader.cancel().catch(() => {}));
  exchange.onDropped = cancel;
  if (exchange.isOver) cancel();
  try {
    for (let chunk; (chunk = (await reader.read()).value) && realm.isAlive;) exchange.data(chunk);
    exchange.end();
  } catch {
    exchange.fail();
  }
  stopListening();
}

/** `facts` are the request's `destination` and `mode`, where no script could set them. `ids` name its page. */
export function intercept(world, { request, body, exchange, facts = {}, ids }, isHandedOver = false) {
  let isTaken = false;
  let hasLeftWorker = false;

  const fieldsOf = (realm, waitUntil) => ({
    ...ids,
    request: requestInWorker(world, request, body, facts),
    respondWith(answer) {
      isTaken = true;
      const respond = (response) => {
        if (!realm.acts()) return;
        hasLeftWorker = true;
        if (!response || response.type === 'error') exchange.fail();
        else if (response.status !== 307) void relay(realm, response, exchange);
        // The worker redirects a request only to itself, and only one that lives on follows.
        else if (!exchange.isOver) intercept(world, { request, body, exchange, facts, ids });
      };
      waitUntil(answer.then(respond, () => respond()));
    },
  });

  function onDispatched() {
    if (isTaken) return;
    hasLeftWorker = true;
    if (!exchange.isOver) world.network.send(request, body && Promise.resolve(body), exchange);
  }

  function onStop() {
    if (hasLeftWorker) return;
    if (world.engine !== 'chromium' || isHandedOver) return exchange.fail();
    world.reach('a request is handed to the next worker');
    if (!exchange.isOver) intercept(world, { request, body, exchange, facts, ids }, true);
  }

  world.registration.withActive((worker) => worker.dispatch('fetch', fieldsOf, { onDispatched, onStop }));
}
