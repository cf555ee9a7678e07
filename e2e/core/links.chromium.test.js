// What only a debugger can watch: a download, the prompt for a password, and the browser's own error page.
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from '../rig/index.js';
import { titled, titleOf } from './rig/navigations.js';

const digestOf = (bytes) => createHash('sha256').update(bytes).digest('hex');

test('a large download is retried, and saved whole', async ({ server, tab }) => {
  const body = randomBytes(60e6);
  const headers = { 'content-disposition': 'attachment; filename="a.bin"' };
  server.on('/file', 503, { type: 'application/octet-stream', headers, body });
  await tab.register({ maxResponseSize: 1e6 });
  const [download] = await Promise.all([tab.page.waitForEvent('download'), tab.run(() => location.assign('/file'))]);
  expect(digestOf(readFileSync(await download.path()))).toBe(digestOf(body));
  expect([download.suggestedFilename(), server.hits('/file').length]).toEqual(['a.bin', 2]);
});

test('a Basic challenge prompts the visitor', async ({ server, tab }) => {
  const challenge = { status: 401, headers: { 'www-authenticate': 'Basic realm="shop"' } };
  server.on('/private', ({ headers }) => (headers.authorization ? titled('private') : challenge));
  await tab.register();
  await tab.page.context().setHTTPCredentials({ username: 'ada', password: 'secret' });
  await tab.goto('/private').finally(() => tab.page.context().setHTTPCredentials(null));
  expect(await titleOf(tab)).toBe('private');
  expect(server.hits('/private').at(-1).headers.authorization).toBe(`Basic ${btoa('ada:secret')}`);
});

test("a gap that outlasts the wait ends in the browser's own error page", async ({ server, tab }) => {
  await tab.register({ waitForNetwork: 500 });
  await server.down();
  await expect(tab.page.goto(`${server.origin}/next`)).rejects.toThrow('ERR_CONNECTION_REFUSED');
});
