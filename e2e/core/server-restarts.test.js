// A deploy behind a proxy, which answers 502 for the app and serves the static files itself.
import { describe } from 'vitest';
import { bareTest as test } from '../rig/bare.js';
import { arrived, deploy, expect, IMAGE, ok, takenOver, write } from '../rig/index.js';
import { NOTE, submit, TAKES_NAVIGATIONS, titled, titleOf } from './rig/navigations.js';

const SLOW = { tags: 'slow' };
const VIEW = ['/api/session', '/api/items/1', '/api/items/2'];
const stream = (...chunks) => ({
  raw: (response) => response.writeHead(200, { 'content-type': 'text/event-stream' }).write(chunks.join('')),
});

function restart(server, ms, afterwards = 'ok') {
  const endsAt = Date.now() + ms;
  server.on('*', () => (Date.now() < endsAt ? 502 : afterwards));
}

/** Runs in the page. `seen` gets a line for each event. */
function listen(url) {
  window.seen = [];
  const source = (window.source = new EventSource(url));
  const note = ({ type, data = `${source.readyState}`, lastEventId }) =>
    window.seen.push([type, data, lastEventId].filter(Boolean).join(' '));
  source.onopen = source.onmessage = source.onerror = note;
  source.addEventListener('price', note);
}
const expectSeen = (tab, lines, timeout = 10_000) =>
  expect.poll(() => tab.run(() => window.seen), { timeout }).toEqual(lines);

test(
  'reads, a POST and a lone stream of another site outlast a 9 s deploy',
  SLOW,
  async ({ browser, other, server, tab }) => {
    const second = await browser.open(`${other.origin}/`);
    await Promise.all([tab.register(), second.register()]);
    server.on('/logo.svg', IMAGE);
    restart(server, 9000);
    restart(other, 9000, stream('data: back\n\n'));
    await second.run(listen, '/events');
    const reads = Promise.all(VIEW.map((path) => tab.fetch(path)));
    await arrived(server, /api/, 5);
    expect(await tab.run(() => app.element('img', { src: '/logo.svg' }))).toBe('load');
    expect(await tab.fetch('/pay', write('POST'))).toEqual(ok());
    expect(await reads).toEqual([ok(), ok(), ok()]);
    expect(server.hits('/pay')).toHaveLength(1);
    expect(server.hits(/api/).length).toBeLessThanOrEqual(13);
    await expectSeen(second, ['open 1', 'message back']);
  },
);

test.runIf(TAKES_NAVIGATIONS)('a form waits for the server too, and is sent once', SLOW, async ({ server, tab }) => {
  await tab.register();
  restart(server, 1500, titled('saved'));
  await tab.run((paths) => paths.forEach((path) => fetch(path)), VIEW);
  await arrived(server, /api/, 5);
  await tab.leave(submit, '/save');
  expect([await titleOf(tab), server.hits('/save').map(({ body }) => body)]).toEqual(['saved', [NOTE]]);
});

describe('an EventSource', () => {
  test('that meets a 502 connects again, unseen by the app, and closes', async ({ server, tab }) => {
    server.on('/events', 502, 503, stream('data: a\n\n', 'event: price\nid: 7\ndata: b\n\n'));
    await tab.register();
    await tab.run(listen, '/events');
    await expectSeen(tab, ['open 1', 'message a', 'price b 7']);
    const closed = await tab.run(() => (window.source.close(), [window.source.readyState, window.source.url]));
    expect(closed).toEqual([2, `${server.origin}/events`]);
    await expect.poll(() => server.hits('/events').map((hit) => hit.closed)).toEqual([false, false, true]);
  });

  test('goes on from its last event after a restart', async ({ server, tab }) => {
    const first = { type: 'text/event-stream', body: 'retry: 50\nevent: price\nid: e1\ndata: a\n\n' };
    server.on('/events', first, 502, 502, stream('data: b\n\n'));
    await tab.register();
    await tab.run(listen, '/events');
    await expectSeen(tab, ['open 1', 'price a e1', 'error 0', 'open 1', 'message b e1']);
    expect(server.hits('/events').at(-1).headers['last-event-id']).toBe('e1');
  });

  test.for([
    [204, {}, 2],
    [401, {}, 2],
    [502, { waitForNetwork: false, attempts: 2 }, 3],
    [502, { retry: false }, 1],
    [502, { routes: [{ match: '/events', bypass: true }] }, 1],
  ])('gives up on a lasting %i under %j, after %i sends', async ([status, options, sends], { server, tab }) => {
    server.on('/events', status);
    await tab.register(options);
    await tab.run(listen, '/events');
    await expectSeen(tab, ['error 2']);
    expect(server.hits('/events')).toHaveLength(sends);
  });

  test('that is closed while it waits is not sent again', SLOW, async ({ server, tab }) => {
    server.on('/events', 502);
    server.on('/clock', { delay: 3000 });
    await tab.register({ race: false });
    await tab.run(listen, '/events');
    await arrived(server, '/events', 4);
    await tab.run(() => window.source.close());
    await tab.fetch('/clock');
    expect([server.hits('/events').length, await tab.run(() => window.seen)]).toEqual([4, []]);
  });

  test(
    'that the worker has connected holds no slot, and makes way for an update',
    { ...SLOW, timeout: 100_000 },
    async ({ server, tab }) => {
      server.on('/events', 502, stream('retry: 500\nid: 1\ndata: a\n\n'), { delay: 0, ...stream('data: b\n\n') });
      server.on('/a', 'ok');
      await tab.register({ concurrency: 1 });
      await tab.run(listen, '/events');
      await expectSeen(tab, ['open 1', 'message a 1']);
      expect(await tab.fetch('/a')).toEqual(ok());
      await deploy(server, tab);
      await takenOver(tab);
      await expect.poll(() => tab.run(() => window.seen.at(-1))).toMatch(/^message b/);
      expect(server.hits('/events').at(-1).headers['last-event-id']).toBe('1');
    },
  );
});
