import { clientsClaim } from 'workbox-core';
import { ExpirationPlugin } from 'workbox-expiration';
import { registerRoute, setDefaultHandler } from 'workbox-routing';
import { CacheFirst, NetworkOnly } from 'workbox-strategies';

clientsClaim();
registerRoute(
  ({ url }) => url.pathname.includes('/cached/'),
  new CacheFirst({ cacheName: 'files', plugins: [new ExpirationPlugin({ maxEntries: 1000, maxAgeSeconds: 3600 })] }),
);
setDefaultHandler(new NetworkOnly());
