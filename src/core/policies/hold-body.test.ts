import { expect, test, vi } from 'vitest';
import { createClient, HOME } from '../../testing/client.js';
import { FakeClock } from '../../testing/fake-clock.js';
import { BODY, LATENCY } from '../../testing/fake-network.js';
import { createWorld, NO_LEFTOVERS, range } from '../../testing/world.js';
import type { Config } from '../config/options.js';

const JSON_TYPE = { 'content-type': 'application/json' };

/** A server that sends each text at its time, and ends with the last. The caller reads nothing unless told to. */
function serving(headers: Record<string, string>, parts: [number, string][], config: Config = {}) {
  const clock = new FakeClock();
  const sent: Response[] = [];
  async function transport() {
    const body = new ReadableStream({
      start: (controller) =>
        parts.forEach(([time, text], index) =>
          clock.after(time, () => {
            controller.enqueue(new TextEncoder().encode(text));
            if (index === parts.length - 1) controller.close();
          }),
        ),
    });
    sent.push(new Response(body, { headers }));
    vi.spyOn(sent.at(-1)!, 'clone');
    return { response: sent.at(-1)! };
  }
  const client = createClient(config, { clock, transport, random: () => 0 });
  const fetch = (init?: RequestInit) =>
    client
      .send(new Request(HOME, init), new AbortController().signal)
      .then((answer) => ({ ...answer, time: clock.elapsed }));
  return { clock, sent, fetch };
}

test('JSON whose first line is whole is handed over with that line, and is not raced', async () => {
  const { clock, sent, fetch } = serving(
    JSON_TYPE,
    [
      [20, '{"0":'],
      [30, '[]}\n'],
      [5000, '[0]\n'],
    ],
    { race: 100 },
  );
  const pending = fetch();
  await clock.advance(6000);
  const { time, response } = await pending;
  expect(time).toBeLessThan(40);
  expect([await response.text(), sent.length]).toEqual(['{"0":[]}\n[0]\n', 1]);
});

test.each<[string, Record<string, string>, string, string]>([
  ['on several lines', {}, '{\n"a": 1', '\n}\n'],
  ['on one line that ends with a newline', {}, '{"a":', '1}\n'],
  ['with a declared length', { 'content-length': '8' }, '[1]\n', '[2]\n'],
])('JSON %s is held until whole', async (_, headers, first, rest) => {
  const { clock, sent, fetch } = serving({ ...JSON_TYPE, ...headers }, [
    [10, first],
    [900, rest],
  ]);
  const pending = fetch();
  await clock.advance(1000);
  const { time, response, ended } = await pending;
  expect([time, ended, response === sent[0]]).toEqual([900, undefined, true]);
});

test("tRPC 10's streamed batch is not held", async () => {
  const { clock, fetch } = serving(JSON_TYPE, [
    [10, '{\n"0":1\n'],
    [900, '}'],
  ]);
  const pending = fetch({ headers: { 'trpc-batch-mode': 'stream' } });
  await clock.advance(1000);
  expect((await pending).time).toBe(0);
});

test('JSON declared over 1 MB is neither held nor cloned', async () => {
  const { clock, sent, fetch } = serving({ ...JSON_TYPE, 'content-length': '2000000' }, [[900, '[']]);
  const pending = fetch();
  await clock.advance(100);
  expect((await pending).time).toBe(0);
  expect(sent[0]!.clone).not.toHaveBeenCalled();
});

test.each([true, false])('any other body is held for 150 ms, even if silent (end reported: %s)', async (reportsEnd) => {
  const world = createWorld({}, { reportsEnd });
  world.on('/a', { gap: 5000 });
  const outcome = world.fetch('/a');
  await world.advance(6000);
  expect(outcome).toMatchObject({ time: LATENCY + 150, body: BODY });
  expect([world.hits().length, world.leftovers()]).toEqual([1, NO_LEFTOVERS]);
});

test('a cut within that time is retried, and a later one fails the read', async () => {
  const world = createWorld();
  world.on('/early', { fault: 'cut', gap: 140 }, 200);
  world.on('/late', { fault: 'cut', gap: 160 }, 200);
  const [early, late] = [world.fetch('/early'), world.fetch('/late')];
  await world.advance(6000);
  expect([early.body, late.body, late.error?.message]).toEqual([BODY, undefined, 'cut']);
});

test('a body that nobody reads gives up its slot, and one that is being read keeps it', async () => {
  const parts = range(20).map((index): [number, string] => [index * 200, 'x'.repeat(70_000)]);
  for (const [isRead, sends] of [
    [false, 2],
    [true, 1],
  ] as const) {
    const { clock, sent, fetch } = serving({}, parts, { concurrency: 1 });
    const first = fetch().then(({ response }) => (isRead ? response.text() : response));
    void fetch();
    await clock.advance(isRead ? 3000 : 150);
    expect(sent).toHaveLength(sends);
    await clock.advance(4000);
    const result = await first;
    expect(typeof result === 'string' ? result : await result.text()).toHaveLength(20 * 70_000);
  }
});
