import { expect, test } from 'vitest';
import type { Plugin } from '../../core/plugins/types.js';
import { BODY } from '../../testing/fake-network.js';
import { createWorld } from '../../testing/whole-world.js';

const cacheFirst = (plugin: Omit<Plugin, 'name'>) =>
  createWorld({ cache: 'cache-first', attempts: 1 }, { plugins: [{ name: 'mine', ...plugin }] });

test('a credential that request sets keys the cache', async () => {
  const keys = ['a', 'b', 'a'];
  const world = cacheFirst({
    request: (request, next) => (request.headers.set('x-api-key', keys.shift()!), next(request)),
  });
  await world.inTurn(3, () => '/a');
  expect(world.hits().map(({ headers }) => headers.get('x-api-key'))).toEqual(['a', 'b']);
});

test.each(['request', 'attempt'])('what %s has marked is not served from the cache', async (hook) => {
  let isBusy = true;
  const marking: Plugin['attempt'] = async (request, next, { retryable }) =>
    isBusy ? retryable(await next(request)) : next(request);
  const world = cacheFirst({ [hook]: marking });
  await world.inTurn(1, () => '/a');
  isBusy = false;
  await world.inTurn(2, () => '/a');
  expect(world.hits()).toHaveLength(2);
});

test('what attempt makes of an answer is stored whole', async () => {
  const world = cacheFirst({
    attempt: async (request, next) => new Response((await (await next(request)).text()).toUpperCase()),
  });
  await world.inTurn(1, () => '/a');
  const second = world.fetch('/a');
  await world.advance(50);
  expect([second.body, world.hits().length]).toEqual([BODY.toUpperCase(), 1]);
});
