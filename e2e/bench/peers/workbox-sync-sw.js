// Workbox's background sync. As it stands it keeps only what meets a network error, so a 5xx is made to count as one.
import { Queue } from 'workbox-background-sync';
import { clientsClaim } from 'workbox-core';

clientsClaim();
// Replays are left to the page's message, so that they can be timed.
const queue = new Queue('writes', { onSync() {} });

async function sendOrKeep(request) {
  const response = await fetch(request.clone()).catch(() => undefined);
  if (response?.status < 500) return response;
  await queue.pushRequest({ request });
  return new Response(null, { status: 202 });
}

self.addEventListener(
  'fetch',
  (event) => event.request.method !== 'GET' && event.respondWith(sendOrKeep(event.request)),
);
self.addEventListener('message', (event) =>
  event.waitUntil(queue.replayRequests().then(() => event.source.postMessage('done'))),
);
