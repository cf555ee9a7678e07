// What the core's user-change tests share with those of features.
import { expect } from '../../rig/index.js';

export const USER_CHANGED = { code: 'user-changed' };

/** As the manual says: the previous user goes, the cookie changes, and the next user comes. */
export const signIn = (tab, user) =>
  tab.run(async (name) => {
    await steady.setUser(null);
    document.cookie = `who=${name}`;
    await steady.setUser(name);
  }, user);

export const whoAt = (server, path) => server.hits(path).map(({ headers }) => /who=(\w+)/.exec(headers.cookie)?.[1]);

export const untilEvent = (tab, type, path) =>
  expect.poll(() => tab.run((...wanted) => window.seen.includes(wanted.join(' ')), type, path)).toBe(true);

export async function startAs(tab, user, options) {
  await tab.run((name) => void (document.cookie = `who=${name}`), user);
  await tab.register({ race: false, ...options, user });
  await tab.run(async () => {
    window.seen = [];
    steady.on('*', ({ type, url }) => window.seen.push(`${type} ${new URL(url).pathname}`));
    await steady.stats();
  });
}

export const picture = (width) => ({
  type: 'image/svg+xml',
  headers: { 'cache-control': 'no-cache' },
  body: `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="1"/>`,
});
