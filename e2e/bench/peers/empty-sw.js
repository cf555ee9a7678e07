// The least that a worker which takes every request can do.
const startedAt = Date.now();

addEventListener('activate', (event) => event.waitUntil(self.clients.claim()));
addEventListener('fetch', (event) => event.respondWith(fetch(event.request)));
addEventListener('message', ({ ports }) => ports[0].postMessage(startedAt));
