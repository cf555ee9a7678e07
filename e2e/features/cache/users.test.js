// No user gets what was stored for another.
import { picture, signIn, startAs, USER_CHANGED } from '../../core/rig/user-change.js';
import { enterGap } from '../../rig/gap.js';
import { built, cacheStatsOf, expect, IMAGE, ok, page, script, test, write } from '../../rig/index.js';

test('what waits out a gap fails, and is not sent when the network returns', async ({ server, tab }) => {
  server.on('*', 'ok');
  server.on('/picture', IMAGE);
  await startAs(tab, 'ada', { routes: [{ match: '/picture', cache: true }] });
  await enterGap(server, tab);
  const outcomes = ['POST', 'PUT', 'GET'].map((method) =>
    tab.steadyFetch(`/api/${method}`, method === 'GET' ? {} : write(method)),
  );
  const byXhr = tab.run(() => app.xhr('/api/xhr', { method: 'POST', body: '1' }));
  const image = tab.run(() => app.element('img', { src: '/picture' }));
  await expect.poll(() => tab.run(async () => (await steady.stats()).queued)).toBe(5);
  await signIn(tab, 'bob');
  await server.up();
  expect(await Promise.all(outcomes)).toMatchObject(Array(3).fill(USER_CHANGED));
  expect(await byXhr).toMatchObject({ status: 0 });
  // A file goes on, and is not stored.
  expect(await image).toBe('load');
  expect(await cacheStatsOf(tab)).toMatchObject({ entries: 0 });
  expect(server.hits(/^\/api/)).toEqual([]);
});

test.for([
  ['a file of its own', { worker: '/admin/steadyfetch-sw.js' }],
  ['the same file', { scope: '/admin/' }],
])(
  "an app below another, with %s, does not change the outer app's user",
  async ([, inner], { browser, server, tab }) => {
    server.on('/admin/', page());
    server.on('/admin/steadyfetch-sw.js', script(built('worker.js')));
    server.on('/me', 'ada');
    server.on('/admin/me', 'root');
    const options = { cache: true, attempts: 1 };
    await tab.register({ ...options, user: 'ada' });
    await tab.fetch('/me');
    const admin = await browser.open(`${server.origin}/admin/`);
    expect(await admin.register({ ...options, ...inner, user: 'root' })).toEqual({ active: true });
    await admin.fetch('/admin/me');
    await cacheStatsOf(admin);
    await server.down();
    expect([await tab.fetch('/me'), await admin.fetch('/admin/me')]).toEqual([ok('ada'), ok('root')]);
  },
);

const OPTIONS = { attempts: 1, routes: [{ match: '/me/**', cache: 'cache-first' }] };

test("an image that follows a statement at once is never the previous user's", async ({ server, tab }) => {
  let turn = 0;
  server.on('*', () => picture(turn));
  await tab.register({ ...OPTIONS, user: '0' });
  for (const width of Array.from({ length: 25 }, (_, index) => index + 1)) {
    await tab.run((url) => steady.cache.add([url]), `/me/${width}`);
    turn = width;
    const shown = await tab.run((user) => {
      void steady.setUser(user);
      const image = Object.assign(new Image(), { src: `/me/${user}` });
      return new Promise((done) => (image.onload = () => done(image.naturalWidth)));
    }, `${width}`);
    expect(shown).toBe(width);
  }
});
