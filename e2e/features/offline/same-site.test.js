// @module-tag slow
// `offline` takes navigations in every engine. localhost and 127.0.0.1 are two sites.
import { bareTest as test } from '../../rig/bare.js';
import { cacheStatsOf, engine, expect, page } from '../../rig/index.js';

const COOKIES = ['lax=1; SameSite=Lax', 'strict=1; SameSite=Strict'];

/** Each runs in the other site's page, and leads to the URL. */
const WAYS = {
  link: (href) => document.documentElement.appendChild(Object.assign(document.createElement('a'), { href })).click(),
  redirect: (href) => location.assign(`/redirect?to=${encodeURIComponent(href)}`),
  'GET form': (action) =>
    document.documentElement.appendChild(Object.assign(document.createElement('form'), { action })).submit(),
  'POST form': (action) =>
    document.documentElement
      .appendChild(Object.assign(document.createElement('form'), { action, method: 'POST' }))
      .submit(),
};

/** docs/limits.md has the difference. */
const SITE_OF_A_TAKEN_GET = engine === 'chromium' ? 'cross-site' : 'same-origin';

const cookiesOf = ({ headers }) => headers.cookie?.match(/\b(lax|strict)(?==)/g)?.sort() ?? [];

async function signIn(server, tab) {
  server.on('/sign-in', { headers: { 'set-cookie': COOKIES } });
  await tab.fetch('/sign-in');
}

async function arriveFrom(site, tab, url, way = 'link') {
  await tab.goto(`${site.origin}/`);
  await tab.leave(WAYS[way], url);
}

test.for(Object.keys(WAYS))(
  'with offline, a %s from another site carries the cookies that it does with no worker',
  async (way, { other, server, tab }) => {
    const isGet = way !== 'POST form';
    other.on('/redirect', ({ query }) => ({ status: 302, headers: { location: query.get('to') } }));
    async function sendsOfArrival(round, ...failures) {
      // A redirect within the site must not turn the navigation into the site's own.
      server.on(`/${round}/moved`, { status: 307, headers: { location: 'account' } });
      server.on(`/${round}/account`, ...failures, page());
      await arriveFrom(other, tab, `${server.origin}/${round}/moved`, way);
      return server.hits(new RegExp(round)).map((hit) => [cookiesOf(hit), hit.headers['sec-fetch-site']]);
    }
    const cookies = isGet ? ['lax'] : [];
    await signIn(server, tab);
    expect(await sendsOfArrival('native')).toEqual(Array(2).fill([cookies, 'cross-site']));

    await tab.goto('/');
    await tab.register({ offline: true, race: false });
    // Only the worker retries, so a third send proves that it took the navigation.
    expect(await sendsOfArrival('worker', ...(isGet ? [503] : []))).toEqual(
      isGet ? Array(3).fill([cookies, SITE_OF_A_TAKEN_GET]) : Array(2).fill([cookies, 'cross-site']),
    );
  },
);

test('with offline, the stored page is the last one shown, whichever cookies it was made for', async ({
  other,
  server,
  tab,
}) => {
  const shown = () => tab.run(() => window.cookies);
  server.on('/account', (hit) => page('', { body: `<script>cookies = '${cookiesOf(hit)}'</script>${page().body}` }));
  await signIn(server, tab);
  await tab.register({ offline: true, attempts: 1 });
  async function shownOffline(site) {
    await tab.register({ offline: true, attempts: 1 });
    await cacheStatsOf(tab);
    await tab.goto(`${site.origin}/`);
    await server.down();
    await tab.leave(WAYS.link, `${server.origin}/account`);
    await server.up();
    return shown();
  }

  await arriveFrom(server, tab, `${server.origin}/account`);
  expect([await shown(), await shownOffline(other)]).toEqual(['lax,strict', 'lax,strict']);
  await arriveFrom(other, tab, `${server.origin}/account`);
  expect([await shown(), await shownOffline(server)]).toEqual(['lax', 'lax']);
});

test('with offline, only a first visit fetches the page again, and then with Strict cookies', async ({
  other,
  server,
  tab,
}) => {
  const options = { offline: true, race: false };
  server.on('*', page('', { headers: { 'cache-control': 'no-store' } }));
  await signIn(server, tab);
  for (const path of ['/first', '/later']) {
    await arriveFrom(other, tab, server.origin + path);
    await tab.register(options);
    await cacheStatsOf(tab);
  }
  expect(server.hits('/first').map(cookiesOf)).toEqual([['lax'], ['lax', 'strict']]);
  expect(server.hits('/later').map(cookiesOf)).toEqual([['lax']]);
});
