import { arrived, expect, gate, IMAGE, ok, statsOf, test } from '../rig/index.js';

const IMAGES = 20;
const numbers = [...Array(IMAGES).keys()];

/** Adds each image once the worker has the one before, so that their order is ours and not the browser's. */
async function showGallery(tab) {
  for (const number of numbers) {
    await tab.run((src) => void (window.gallery ??= []).push(app.element('img', { src })), `/image?n=${number}`);
    await expect.poll(async () => (await statsOf(tab)).requests).toBe(number + 1);
  }
}

const outcomesOf = (tab) => tab.run(() => Promise.all(window.gallery));

test('an API call is answered while a gallery is held open on HTTP/1.1', async ({ server, tab }) => {
  const images = gate();
  server.on('/image', { ...IMAGE, until: images });
  server.on('/api', 'ok');
  await tab.register();
  await showGallery(tab);
  await arrived(server, '/image', 4);

  let answer;
  void tab.fetch('/api').then((outcome) => (answer = outcome));
  await expect.poll(() => answer).toEqual(ok());
  expect(server.hits('/api')[0].alongside).toBeGreaterThanOrEqual(4);

  images.open();
  expect(await outcomesOf(tab)).toEqual(Array(IMAGES).fill('load'));
});

test('images reach the server in the order that the page asked for them', async ({ server, tab }) => {
  const gates = numbers.map(gate);
  server.on('/image', ({ query }) => ({ ...IMAGE, until: gates[query.get('n')] }));
  // Left to itself the queue may widen, and two images that leave together can pass each other on their way.
  await tab.register({ race: false, concurrency: 2 });
  await showGallery(tab);
  const { inFlight, queued } = await statsOf(tab);
  expect(queued).toBeGreaterThan(IMAGES / 2);

  for (const number of numbers) {
    await arrived(server, '/image', Math.min(IMAGES, inFlight + number));
    gates[number].open();
  }
  expect(await outcomesOf(tab)).toEqual(Array(IMAGES).fill('load'));
  expect(server.hits('/image').map(({ query }) => Number(query.get('n')))).toEqual(numbers);
});
