import { createFetch } from 'steadyfetch/fetch';
import { describe } from 'vitest';
import { expect, failure, runAlone, test, text } from '../rig/node.js';

const POST = { method: 'POST', body: 'once' };
const at = (server, config) => createFetch({ baseUrl: server.origin, ...config });
const attemptsOf = async (fetch) => (await fetch.stats()).attempts;
const untilAttempts = (fetch, count) =>
  expect.poll(() => attemptsOf(fetch), { timeout: 10_000 }).toBeGreaterThanOrEqual(count);

describe('a gap', () => {
  test('a read outlasts its attempts, a POST waits unsent, and what was aborted never arrives', async ({ server }) => {
    server.on('*', (hit) => hit.path);
    await server.down();
    const fetch = at(server, { attempts: 2 });
    const read = text(fetch('/read'));
    await untilAttempts(fetch, 3);

    const controller = new AbortController();
    const write = text(fetch('/write', POST));
    const aborted = failure(fetch('/aborted', { ...POST, signal: controller.signal }));
    await expect.poll(async () => (await fetch.stats()).queued).toBe(3);
    controller.abort();
    await server.up();

    expect([await read, await write, (await aborted).name]).toEqual(['/read', '/write', 'AbortError']);
    expect(server.hits(/./).map(({ path }) => path)).toEqual(['/read', '/write']);
  });

  test('past the wait a request fails with its cause, the next gets one send, and an answer ends that', async ({
    server,
  }) => {
    server.on('/a', 'back');
    server.on('/b', { reset: true }, 'retried');
    await server.down();
    const fetch = at(server, { waitForNetwork: 300 });
    const error = await failure(fetch('/a'));
    expect([error.code, error.cause.code]).toEqual(['network', 'ECONNREFUSED']);

    const before = await attemptsOf(fetch);
    await failure(fetch('/a'));
    expect(await attemptsOf(fetch)).toBe(before + 1);

    await server.up();
    expect([await text(fetch('/a')), await text(fetch('/b'))]).toEqual(['back', 'retried']);
  });

  test('one origin that is down holds up no write to another', async ({ server, other }) => {
    other.on('/write', 'done');
    await server.down();
    const fetch = at(server, { retry: { maxBackoff: 50 }, waitForNetwork: 600_000 });
    const dead = failure(fetch('/a'));
    await untilAttempts(fetch, 4);
    expect(await text(fetch(`${other.origin}/write`, POST))).toBe('done');
    expect((await dead).code).toBe('network');
  });

  test('the process lives through the wait, and exits once nothing waits', async ({ server }) => {
    await server.down();
    const printed = await runAlone(`
      const fetch = createFetch({ baseUrl: '${server.origin}', waitForNetwork: 600_000 });
      console.log(await fetch('/a', { signal: AbortSignal.timeout(1000) }).catch(({ name }) => name));
    `);
    expect(printed).toBe('TimeoutError');
  });
});
