import { arrived, expect, gate, HANG, ok, RESET, script, statsOf, test, write } from '../rig/index.js';

test('a hung GET is won by its copy, and the loser is closed', async ({ server, tab }) => {
  server.on('/a', HANG, 'copy');
  await tab.register();
  expect(await tab.fetch('/a')).toEqual(ok('copy'));
  await expect.poll(() => server.hits('/a').map(({ closed }) => closed)).toEqual([true, false]);
  expect(await statsOf(tab)).toMatchObject({ races: 1, recovered: 1, inFlight: 0 });
});

test('a hung script is won by its copy', async ({ server, tab }) => {
  server.on('/a.js', HANG, script('export default 1'));
  await tab.register({ race: 200 });
  expect(await tab.run(async () => (await import('/a.js')).default)).toBe(1);
});

test('a late first attempt wins over copies that failed', async ({ server, tab }) => {
  const answer = gate();
  server.on('/a', { body: 'first', until: answer }, 503, RESET, 503);
  await tab.register({ race: 100 });
  const outcome = tab.fetch('/a');
  await arrived(server, '/a', 4);
  await expect.poll(() => statsOf(tab)).toMatchObject({ inFlight: 1 });
  answer.open();
  expect(await outcome).toEqual(ok('first'));
  expect(server.hits('/a')).toHaveLength(4);
});

test('a cross-origin copy causes no preflight', async ({ other, tab }) => {
  other.on('/a', HANG, 'copy');
  await tab.register({ race: 200, attempts: 2 });
  expect(await tab.fetch(`${other.origin}/a`)).toEqual(ok('copy'));
  expect(other.hits('/a').map(({ method }) => method)).toEqual(['GET', 'GET']);
});

test('a write is raced only if it is declared repeatable and race is a number', async ({ server, tab }) => {
  server.on('/put', { delay: 500 });
  server.on('/keyed', HANG, 'copy');
  await tab.register({ race: 100 });
  expect(await tab.fetch('/put', write('PUT'))).toEqual(ok());
  expect(server.hits('/put')).toHaveLength(1);
  expect(await tab.steadyFetch('/keyed', write('POST'), { idempotencyKey: true })).toEqual(ok('copy'));
});

test("'auto' learns an endpoint's latency, across ids", async ({ server, tab }) => {
  server.on('*', 'ok');
  server.on('/item/99', HANG, 'copy');
  await tab.register();
  const delay = await tab.run(async () => {
    for (let id = 0; id < 20; id++) await fetch(`/item/${id}`);
    const raced = new Promise((done) => steady.on('race', done));
    await fetch('/item/99');
    return (await raced).delay;
  });
  expect(delay).toBeLessThan(1000);
});

test(
  'a request is sent at once though hung requests and their copies have every connection',
  { tags: 'slow' },
  async ({ server, tab }) => {
    const late = gate();
    server.on('/hung', { until: late }, { until: late }, { until: late }, HANG);
    server.on('/quick', 'ok');
    // With no send left, nothing but the newcomer can make room.
    await tab.register({ race: 200, attempts: 2 });
    const hung = Promise.all([1, 2, 3].map((id) => tab.fetch(`/hung?${id}`)));
    await arrived(server, '/hung', 6);
    const quick = tab.fetch('/quick');
    await arrived(server, '/quick');
    expect(await quick).toEqual(ok());
    late.open();
    expect(await hung).toEqual([ok(), ok(), ok()]);
  },
);

test('one slow GraphQL query does not cost the others their racing', { tags: 'slow' }, async ({ server, tab }) => {
  const ask = (query) => tab.fetch('/graphql', write('POST', JSON.stringify({ query })));
  let hangs = 0;
  server.on('/graphql', ({ body }) => (body.includes('report') ? { delay: 1200 } : hangs-- > 0 ? HANG : 'ok'));
  await tab.register();
  for (let id = 0; id < 20; id++) await ask(`{ item(id: ${id}) { name } }`);
  expect(await ask('{ report { total } }')).toEqual(ok());
  hangs = 1;
  const hung = ask('{ item(id: 99) { name } }');
  await expect.poll(() => server.hits('/graphql').filter(({ body }) => body?.includes('99'))).toHaveLength(2);
  expect(await hung).toEqual(ok());
  expect(server.hits('/graphql').filter(({ body }) => body.includes('report'))).toHaveLength(1);
});

test.for([
  ['204', 204],
  ['409', 409],
  ['an empty list', '[]'],
])(
  'a home-made poll that a second one ends with %s meets one copy only',
  { tags: 'slow' },
  async ([, dismissal], { server, tab }) => {
    let dismiss;
    let overlaps = 0;
    server.on('/updates', ({ query }) => {
      if (dismiss) {
        overlaps++;
        dismiss();
        return HANG;
      }
      if (!query.has('hold')) return 'some news';
      return new Promise((answer) => {
        const end = (step) => {
          clearTimeout(timer);
          dismiss = undefined;
          answer(step);
        };
        const timer = setTimeout(end, 600, 'late news');
        dismiss = () => end(dismissal);
      });
    });
    await tab.register();
    await tab.run(async () => {
      for (let poll = 1; poll <= 15; poll++) await (await fetch(poll % 5 ? '/updates' : '/updates?hold')).text();
    });
    expect(overlaps).toBe(1);
  },
);
