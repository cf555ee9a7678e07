import { arrived, expect, gate, mostAtOnce, ok, statsOf, test } from '../rig/index.js';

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
