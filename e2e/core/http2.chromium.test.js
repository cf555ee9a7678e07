import { probesAt } from '../rig/gap.js';
import { arrived, built, expect, gate, IMAGE, mostAtOnce, ok, page, script, statsOf, test } from '../rig/index.js';

const FETCHES = 30;

/** Makes the fetches from a page of the server, which holds them all until `answer` is opened. */
async function holdFetches(browser, server, options) {
  const answer = gate();
  server.on('/held', { until: answer });
  server.on('/first', 'ok');
  const tab = await browser.open(`${server.origin}/`);
  expect(await tab.register({ race: false, ...options })).toEqual({ active: true });
  // An origin's protocol is known from its answers.
  expect(await tab.fetch('/first')).toEqual(ok());
  const outcomes = tab.run(
    (length) => Promise.all(Array.from({ length }, (_, index) => app.outcome(fetch(`/held?${index}`)))),
    FETCHES,
  );
  return { tab, answer, outcomes };
}

test("concurrency 'auto' opens far more than six requests on HTTP/2", async ({ browser, http2Server }) => {
  const { tab, answer, outcomes } = await holdFetches(browser, http2Server, { concurrency: 'auto' });
  expect(mostAtOnce(await arrived(http2Server, '/held', FETCHES))).toBe(FETCHES);
  expect(await statsOf(tab)).toMatchObject({ inFlight: FETCHES, queued: 0 });
  answer.open();
  expect(await outcomes).toEqual(Array(FETCHES).fill(ok()));
});

test('a number given as concurrency stays a hard limit on HTTP/2', async ({ browser, http2Server }) => {
  const concurrency = 8;
  const { tab, answer, outcomes } = await holdFetches(browser, http2Server, { concurrency });
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: concurrency, queued: FETCHES - concurrency });
  await arrived(http2Server, '/held', concurrency);
  answer.open();
  expect(await outcomes).toEqual(Array(FETCHES).fill(ok()));
  expect(mostAtOnce(http2Server.hits('/held'))).toBe(concurrency);
});

test("a page's first image travels alone beside its script, and the others follow it", async ({
  browser,
  http2Server: server,
}) => {
  const [first, rest] = [gate(), gate()];
  // The head start lasts a few round trips, and the page's own time stands for one.
  server.on('/slow', { ...page(''), delay: 2500 });
  server.on('/app.js', { ...script(''), until: rest });
  server.on('/api', { until: rest });
  server.on('/image', ({ query }) => ({ ...IMAGE, until: query.has('0') ? first : rest }));
  const tab = await browser.open(`${server.origin}/`);
  await tab.register({ race: false });
  await tab.goto('/slow');
  const add = (tag, src) => tab.run((...args) => void (window.loads ??= []).push(app.element(...args)), tag, { src });

  await add('script', '/app.js');
  await arrived(server, '/app.js');
  await add('img', '/image?0');
  await arrived(server, '/image');
  for (const number of [1, 2, 3]) await add('img', `/image?${number}`);
  // It was asked for last, so an image that was not held back has arrived before it.
  const call = tab.fetch('/api');
  await arrived(server, '/api');
  expect(server.hits('/image')).toHaveLength(1);

  first.open();
  await arrived(server, '/image', 4);
  rest.open();
  await call;
  expect(await tab.run(() => Promise.all(window.loads))).toEqual(Array(5).fill('load'));
});

test('more images follow silent ones only once a probe has passed them', async ({ browser, http2Server: server }) => {
  const [probe, images] = [gate(), gate()];
  server.on('/first', 'ok');
  server.on('/api', 'ok');
  server.on('/image', { ...IMAGE, until: images });
  const tab = await browser.open(`${server.origin}/`);
  await tab.register({ race: false });
  await tab.fetch('/first');
  const worker = script(built('worker.js'));
  server.on('/steadyfetch-sw.js', ({ method }) => (method === 'HEAD' ? { until: probe } : worker));

  const loads = tab.run(
    (length) => Promise.all(Array.from({ length }, (_, index) => app.element('img', { src: `/image?${index}` }))),
    FETCHES,
  );
  await expect.poll(() => probesAt(server)).toHaveLength(1);
  // It was asked for last, so an image that was not held back has arrived before it.
  expect(await tab.fetch('/api')).toEqual(ok());
  expect(server.hits('/image')).toHaveLength(5);

  probe.open();
  await arrived(server, '/image', FETCHES);
  images.open();
  expect(await loads).toEqual(Array(FETCHES).fill('load'));
});
