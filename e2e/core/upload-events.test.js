// @module-tag slow
// An upload listener gets the events that it would get with no worker, whoever sends the body.
import { expect, HANG, ok, statsOf, test } from '../rig/index.js';

/** Runs in the page. Lists the upload's events among the request's states. */
async function upload(url, how, text, times = 1) {
  const events = [];
  const note = ({ type, loaded, total }) => events.push(`${type} ${loaded}/${total}`);
  const prepare = (xhr) => {
    for (const type of ['loadstart', 'progress', 'load', 'abort', 'error', 'loadend']) {
      if (how === 'listeners') xhr.upload.addEventListener(type, note);
      else xhr.upload[`on${type}`] = note;
    }
    xhr.onreadystatechange = () => {
      events.push(xhr.readyState);
      if (url === '/stream' && xhr.readyState === xhr.LOADING) xhr.abort();
    };
    if (url === '/hung') setTimeout(() => xhr.abort(), 100);
  };
  const outcome = await app.xhr(url, { method: 'PUT', body: text.repeat(times), prepare });
  return { ...outcome, events };
}

const WHOLE = ['loadstart 0/4', 'progress 4/4', 'load 4/4', 'loadend 4/4'];

test.for(['listeners', 'handlers'])(
  'a small upload with %s survives a 503, and has its events',
  async (how, { server, tab }) => {
    server.on('/a', 'ok', 503, 'ok');
    server.on('/left', 'ok');
    server.on('/stream', { chunks: Array(99).fill('x'.repeat(2000)), every: 20 });
    server.on('/hung', HANG);
    const natively = await tab.run(upload, '/a', how, 'é=1');
    expect(natively).toEqual({ ...ok(), events: [...WHOLE, 2, 3, 4] });

    await tab.register({ retry: { maxBackoff: 1 }, routes: [{ match: '/left', bypass: true }] });
    for (const url of ['/a', '/left']) expect(await tab.run(upload, url, how, 'é=1')).toEqual(natively);
    expect(server.hits('/a').map(({ body }) => body)).toEqual(['é=1', 'é=1', 'é=1']);
    expect((await tab.run(upload, '/stream', how, 'é=1')).events).toEqual([...WHOLE, 2, 3, 4]);
    // With no answer it is not known that the body has gone.
    expect((await tab.run(upload, '/hung', how, 'é=1')).events).toEqual([
      'loadstart 0/4',
      4,
      'abort 0/0',
      'loadend 0/0',
    ]);
  },
);

test('an upload with a listener is left to the browser from 64 kB on, counted in bytes', async ({ server, tab }) => {
  server.on('/a', 'ok');
  await tab.register();
  for (const [characters, bytes] of [
    [32_768, 65_536],
    [32_769, 65_538],
  ]) {
    const { events } = await tab.run(upload, '/a', 'listeners', 'é', characters);
    expect(events.slice(-6)).toEqual([
      ...['progress', 'load', 'loadend'].map((type) => `${type} ${bytes}/${bytes}`),
      2,
      3,
      4,
    ]);
    expect(await statsOf(tab)).toMatchObject({ requests: 1 });
  }
});
