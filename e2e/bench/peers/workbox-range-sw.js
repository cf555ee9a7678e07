import { clientsClaim } from 'workbox-core';
import { RangeRequestsPlugin } from 'workbox-range-requests';
import { registerRoute } from 'workbox-routing';
import { CacheFirst } from 'workbox-strategies';

clientsClaim();
registerRoute(
  ({ url }) => url.pathname.includes('/cached/'),
  new CacheFirst({ cacheName: 'files', plugins: [new RangeRequestsPlugin()] }),
);
