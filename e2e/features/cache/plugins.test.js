// Where an app's own plugins meet the cache.
import { arrived, cacheStatsOf, counter, expect, json, ok, test } from '../../rig/index.js';
import { coreWorker, recipeWorker, registerWorker } from '../../rig/own-worker.js';

const CACHED = { routes: [{ match: '/api/**', cache: 'cache-first' }] };

test('the cache stores what attempt gives, request sees each hit, and both run for its own requests', async ({
  server,
  tab,
}) => {
  const plugins = ({ cache }) => {
    const sign = (mark) => async (request, next) => {
      request.headers.append('x-way', mark);
      const response = await next(request);
      return new Response(`${await response.text()} ${mark}`, response);
    };
    return [{ name: 'signing', request: sign('request'), attempt: sign('attempt') }, cache()];
  };
  for (const name of ['item', 'added', 'news']) server.on(`/api/${name}`, counter());
  const routes = [{ match: '/api/news', cache: 'stale-while-revalidate' }, ...CACHED.routes];
  await registerWorker(server, tab, coreWorker(plugins), { routes });
  await tab.run(() => steady.cache.add(['/api/added']));
  for (const name of ['item', 'item', 'added', 'news', 'news'])
    expect(await tab.fetch(`/api/${name}`), name).toEqual(ok('1 attempt request'));
  await expect.poll(() => tab.fetch('/api/news', { cache: 'force-cache' })).toEqual(ok('2 attempt request'));
  expect(server.hits(/^\/api/).map(({ path, headers }) => `${path}: ${headers['x-way']}`)).toEqual(
    ['added', 'item', 'news', 'news'].map((name) => `/api/${name}: request, attempt`),
  );
});

test('a credential that request sets keys the cache, and so does a header that Vary names', async ({ server, tab }) => {
  const plugins = ({ cache }) => [
    cache(),
    {
      name: 'naming',
      async request(request, next) {
        const name = await (await fetch('/who')).text();
        request.headers.set(request.url.endsWith('/me') ? 'authorization' : 'x-tenant', name);
        return next(request);
      },
    },
  ];
  server.on('/api/me', ({ headers }) => headers.authorization);
  server.on('/api/plan', ({ headers }) => ({ body: headers['x-tenant'], headers: { vary: 'X-Tenant' } }));
  await registerWorker(server, tab, coreWorker(plugins), CACHED);
  for (const name of ['ada', 'ada', 'bob', 'bob']) {
    server.on('/who', name);
    expect([await tab.fetch('/api/me'), await tab.fetch('/api/plan')]).toEqual([ok(name), ok(name)]);
  }
  expect(server.hits(/^\/api/)).toHaveLength(4);
});

test('retryable in request evicts the stored copy', async ({ server, tab }) => {
  const plugins = ({ cache }) => [
    cache(),
    {
      name: 'choosy',
      async request(request, next, { retryable }) {
        const response = await next(request);
        return (await response.clone().text()) === 'busy' ? retryable(response) : response;
      },
    },
  ];
  server.on('/api/item', 'busy', 'good', 'later');
  server.on('/api/once', 'busy', 'good');
  await registerWorker(server, tab, coreWorker(plugins), CACHED);
  expect([await tab.fetch('/api/item'), await tab.fetch('/api/item')]).toEqual([ok('good'), ok('good')]);
  expect(await tab.steadyFetch('/api/once', {}, { attempts: 1 })).toEqual(ok('busy'));
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 1 });
  expect(await tab.fetch('/api/once')).toEqual(ok('good'));
});

test("the manual's busy answer is never stored, and network-first gives the stored copy in its place", async ({
  server,
  tab,
}) => {
  const BUSY = json({ error: 'busy' });
  server.on('/api/items', BUSY, json([1]));
  server.on('/api/news', json(['old']), BUSY);
  const routes = [{ match: '/api/news', cache: 'network-first' }, ...CACHED.routes];
  await registerWorker(server, tab, recipeWorker('Retry a "busy" that comes as a 200'), { routes, attempts: 1 });
  expect([await tab.fetch('/api/items'), await tab.fetch('/api/items')]).toEqual([ok(BUSY.body), ok('[1]')]);
  for (const sends of [1, 2, 3]) {
    expect(await tab.fetch('/api/news')).toEqual(ok('["old"]'));
    await arrived(server, '/api/news', sends);
  }
});

test("the manual's tenant header goes only to the API, and no tenant gets another's answer", async ({
  other,
  server,
  tab,
}) => {
  for (const site of [server, other]) site.on('*', ({ headers }) => headers['x-tenant'] ?? 'none');
  await registerWorker(server, tab, recipeWorker('Send a tenant header'), { ...CACHED, user: 'acme/ada' });
  expect([await tab.fetch('/about'), await tab.fetch(`${other.origin}/api/plan`)]).toEqual([ok('none'), ok('none')]);
  for (const [user, tenant] of [
    ['acme/ada', 'acme'],
    ['globex/ada', 'globex'],
    [null, 'none'],
  ]) {
    await tab.run((id) => steady.setUser(id), user);
    expect([await tab.fetch('/api/plan'), await tab.fetch('/api/plan')]).toEqual([ok(tenant), ok(tenant)]);
  }
  expect(server.hits('/api/plan')).toHaveLength(3);
});
