// createFetch in a page, with no worker.
import { beforeEach } from 'vitest';
import { built, expect, json, script, test } from '../rig/index.js';
import { create } from './rig/create-fetch.js';

beforeEach(({ server }) => server.on('/fetch.js', script(built('fetch.js'))));

test('retries and races, with no worker', async ({ server, tab }) => {
  server.on('/flaky', { reset: true }, 503, 'fine');
  server.on('/hung', { hang: true }, 'copy');
  await create(tab);
  expect(await tab.steadyFetch('flaky')).toEqual({ status: 200, body: 'fine' });
  expect(await tab.steadyFetch('/hung', {}, { race: 300 })).toEqual({ status: 200, body: 'copy' });
  await expect.poll(() => server.hits('/hung')[0].closed).toBe(true);
  expect(server.hits('/flaky')[2].headers.referer).toBe(`${server.origin}/`);
  expect(await tab.run(() => navigator.serviceWorker.controller)).toBe(null);
});

test('repeats a write to another origin, from an init or a Request', async ({ other, tab }) => {
  const echo = ({ body, headers }) => `${headers['content-type']} ${headers.authorization} ${body}`;
  other.on('/v1/a', 503, echo, 503, echo);
  await create(tab, { baseUrl: `${other.origin}/v1/`, headers: { authorization: 'token' } });
  const init = { method: 'PUT', body: '{}', headers: { 'content-type': 'application/json' } };
  const expected = { status: 200, body: 'application/json token {}' };
  expect(await tab.steadyFetch('a', init)).toEqual(expected);
  const viaRequest = (url, given) => app.outcome(steady.fetch(new Request(url, given)));
  expect(await tab.run(viaRequest, `${other.origin}/v1/a`, init)).toEqual(expected);
});

test('follows redirects, and limits time and size', async ({ server, tab }) => {
  server.on('/old', { status: 302, headers: { location: '/list' } });
  server.on('/list', json([1]));
  server.on('/hung', { hang: true });
  await create(tab);
  expect(await tab.run(async () => (await steady.fetch('/old')).url)).toBe(`${server.origin}/list`);
  expect(await tab.steadyFetch('/hung', {}, { deadline: 100 })).toMatchObject({ code: 'deadline' });
  expect(await tab.steadyFetch('/old', {}, { maxResponseSize: 1 })).toMatchObject({ code: 'too-large' });
  expect(await tab.run(() => app.unhandled)).toEqual([]);
});

test('refuses maxRedirects, which a browser cannot keep', async ({ tab }) => {
  await expect(create(tab, { maxRedirects: 2 })).rejects.toThrow('hides redirects');
});
