import { createHash } from 'node:crypto';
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

describe('mirrors', () => {
  test.for([
    ['refuses connections', (server) => server.down()],
    ['is silent', (server) => server.on('*', { hang: true })],
    ['answers 503', (server) => server.on('*', 503)],
  ])('a host that %s is passed over, and the caller sees its own URL', async ([, strike], { server, other }) => {
    await strike(server);
    other.on('*', (hit) => hit.url);
    const fetch = at(server, { mirrors: [other.origin], race: 200 });
    const response = await fetch('/a?v=1');
    expect([response.url, await response.text()]).toEqual([`${server.origin}/a?v=1`, '/a?v=1']);
    expect([await text(fetch('/b')), server.hits('/b')]).toEqual(['/b', []]);
  });

  test('no credential, and no write, goes to a mirror', async ({ server, other }) => {
    server.on('*', 503);
    const fetch = at(server, { mirrors: [other.origin], attempts: 2 });
    const inits = [{ headers: { authorization: 'secret' } }, { headers: { cookie: 'a=secret' } }, { method: 'PUT' }];
    for (const init of inits) expect((await fetch('/a', init)).status).toBe(503);
    expect(other.hits(/./)).toEqual([]);
  });

  test("a mirror's refusal never wins", async ({ server, other }) => {
    server.on('/a', 503);
    other.on('/a', 404);
    const response = await at(server, { mirrors: [other.origin], attempts: 2 })('/a');
    expect([response.status, other.hits('/a').length]).toEqual([503, 1]);
  });

  test('integrity holds for what a mirror sends', async ({ server, other }) => {
    await server.down();
    other.on('/true', 'the file');
    other.on('/false', 'another file');
    const integrity = `sha256-${createHash('sha256').update('the file').digest('base64')}`;
    const fetch = at(server, { mirrors: [other.origin], waitForNetwork: false, retry: { maxBackoff: 50 } });
    expect(await text(fetch('/true', { integrity }))).toBe('the file');
    expect((await failure(text(fetch('/false', { integrity })))).code).toBe('network');
  });
});
