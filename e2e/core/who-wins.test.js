// A refusal that our own copy or repeat has caused never reaches the page.
import { arrived, expect, gate, NETWORK_ERROR, ok, RESET, statsOf, test, write } from '../rig/index.js';

test("a one-time link's answer wins over the 403 that its copy gets", async ({ server, tab }) => {
  const answer = gate();
  server.on('/once', { body: 'the file', until: answer }, 403);
  await tab.register({ race: 100 });
  const outcome = tab.fetch('/once');
  await arrived(server, '/once', 2);
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 1 });
  answer.open();
  expect(await outcome).toEqual(ok('the file'));
});

test('a PUT whose answer was lost ends in a network error, not in the 412 of its repeat', async ({ server, tab }) => {
  const create = write('PUT', '{}', { 'if-none-match': '*' });
  server.on('/file', RESET, 412);
  await tab.register();
  expect(await tab.fetch('/file', create)).toEqual(NETWORK_ERROR);
  expect(server.hits('/file')).toHaveLength(2);
  expect(await tab.fetch('/file', create)).toMatchObject({ status: 412 });
});

test(
  'a keyed POST that timed out is repeated through 409s until the real answer comes',
  { tags: 'slow' },
  async ({ server, tab }) => {
    server.on('/pay', { hang: true }, 409, 409, { status: 201, body: 'paid' });
    await tab.register();
    const outcome = await tab.steadyFetch('/pay', write('POST'), { idempotencyKey: true, timeout: 500 });
    expect(outcome).toEqual({ status: 201, body: 'paid' });
    const keys = server.hits('/pay').map(({ headers }) => headers['idempotency-key']);
    expect(keys[0]).toBeTruthy();
    expect(keys).toEqual(Array(4).fill(keys[0]));
  },
);
