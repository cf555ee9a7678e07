// Where an app's own plugins meet mirrors. `other` is the mirror.
import { expect, ok, test } from '../../rig/index.js';
import { coreWorker, registerWorker } from '../../rig/own-worker.js';

test("attempt sees the mirror's URL, and a credential that request sets goes to no mirror", async ({
  other,
  server,
  tab,
}) => {
  const plugins = ({ mirrors }) => [
    mirrors(),
    {
      name: 'signing',
      request(request, next) {
        if (request.url.endsWith('/private')) request.headers.set('x-api-key', 'secret');
        return next(request);
      },
      attempt(request, next) {
        request.headers.set('x-url', request.url);
        return next(request);
      },
    },
  ];
  server.on('/files/private', 503, 'from home');
  server.on('/files/public', 503);
  other.on('*', 'from the mirror');
  await registerWorker(server, tab, coreWorker(plugins), { routes: [{ match: '/files/**', mirrors: [other.origin] }] });
  expect(await tab.fetch('/files/private')).toEqual(ok('from home'));
  expect(server.hits('/files/private').map(({ headers }) => headers['x-api-key'])).toEqual(['secret', 'secret']);
  expect(await tab.fetch('/files/public')).toEqual(ok('from the mirror'));
  expect(other.hits('/files/private')).toEqual([]);
  for (const site of [server, other]) {
    const sends = site.hits('/files/public').filter(({ method }) => method === 'GET');
    expect(sends.map(({ headers }) => headers['x-url'])).toEqual([`${site.origin}/files/public`]);
  }
});
