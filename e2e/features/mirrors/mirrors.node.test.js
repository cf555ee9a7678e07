import { createHash } from 'node:crypto';
import { createFetch } from 'steadyfetch/fetch';
import { describe } from 'vitest';
import { expect, failure, test, text } from '../../rig/node.js';

const at = (server, config) => createFetch({ baseUrl: server.origin, ...config });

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

const integrityOf = (body) => `sha256-${createHash('sha256').update(body).digest('base64')}`;
const integrity = integrityOf('the file');

test.for([404, 'another file'])("under integrity a mirror's %s is passed over", async (refusal, { other, server }) => {
  server.on('/a', 503, 'the file');
  other.on('/a', refusal);
  expect(await text(at(server, { mirrors: [other.origin], retry: { maxBackoff: 10 } })('/a', { integrity }))).toBe(
    'the file',
  );
  expect([server.hits('/a').length, other.hits('/a').length]).toEqual([2, 1]);
});
