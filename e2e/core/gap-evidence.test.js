import { expectNetwork, probesAt } from '../rig/gap.js';
import { arrived, built, expect, HANG, NETWORK_ERROR, ok, RESET, script, test, write } from '../rig/index.js';

/** Longer than a test may take, so that what waits when it should not fails the test. */
const ENDLESS = { waitForNetwork: 600_000 };

test.for([
  ['resets', RESET],
  ['never answers', HANG],
])(
  "a third party's failure is no gap where the host %s a HEAD",
  { tags: 'slow' },
  async ([, fault], { server, other, tab }) => {
    server.on('/save', 'ok');
    await tab.register({ ...ENDLESS, retry: { maxBackoff: 50 } });
    server.on('/steadyfetch-sw.js', ({ method }) => (method === 'HEAD' ? fault : script(built('worker.js'))));
    await other.down();
    await tab.run((url) => {
      window.networks = [];
      steady.subscribe(({ network }) => window.networks.push(network));
      void app.outcome(fetch(url)).then((outcome) => (window.tracked = outcome));
    }, `${other.origin}/track`);
    await expect.poll(() => tab.run(() => window.tracked)).toEqual(NETWORK_ERROR);

    expect(await tab.fetch('/save', write('POST'))).toEqual(ok());
    expect(await tab.run(() => window.networks)).toEqual(['online']);
    expect(probesAt(server)).toHaveLength(1);
  },
);

test("a write to an API that has been answering is sent while the page's host is down", async ({
  server,
  other,
  tab,
}) => {
  other.on('*', 'ok');
  await tab.register(ENDLESS);
  await tab.fetch(`${other.origin}/list`);
  await server.down();
  await tab.run(() => void app.element('img', { src: '/logo.png' }));
  await expectNetwork(tab, 'reconnecting');

  const saved = tab.fetch(`${other.origin}/save`, { method: 'POST', body: 'once' });
  await arrived(other, '/save');
  expect(await saved).toEqual(ok());
  expect(other.hits('/save')).toHaveLength(1);
});
