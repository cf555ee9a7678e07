import { expect, test } from 'vitest';
import type { Write } from '../../core/store/schema.js';
import { createReceipts, type Unanswered } from './receipts.js';
import { withRenewal } from './renewal.js';

const ARRIVED_AT = 1000;
const REQUEST: Unanswered = { client: 'page', method: 'POST', url: 'https://app.test/a', headers: [['x-a', '1']] };

/** One worker has stored REQUEST with the body "1", and another has followed it. */
async function afterStop() {
  const write = { id: 'w', method: REQUEST.method, url: REQUEST.url, init: { headers: REQUEST.headers } } as Write;
  const store = {
    list: async () => [structuredClone(write)],
    async markAnswered() {
      const { unanswered, ...source } = write.source!;
      write.source = source;
      return !!unanswered;
    },
  };
  const [stopped, next] = [createReceipts(store), createReceipts(store)];
  write.source = await stopped.sourceOf('page', new TextEncoder().encode('1').buffer, ARRIVED_AT);
  const claim = async (more: Partial<Unanswered>, by = next) => (await by.claim('', { ...REQUEST, ...more }))?.id;
  return { write, stopped, claim };
}

test.each<[Partial<Unanswered>, string | undefined]>([
  [{ body: '1' }, 'w'],
  [{ isAlone: true, madeAt: ARRIVED_AT }, 'w'],
  [{ isAlone: false }, undefined],
  [{ body: '2', isAlone: true }, undefined],
  [{ body: '1', madeAt: ARRIVED_AT + 1 }, undefined],
  [{ body: '1', client: 'other' }, undefined],
  [{ body: '1', method: 'PUT' }, undefined],
  [{ body: '1', url: 'https://app.test/b' }, undefined],
  [{ body: '1', headers: [['x-a', '2']] }, undefined],
])('a claim with %j finds %s', async (more, id) => expect(await (await afterStop()).claim(more)).toBe(id));

test('a worker gives no receipt for a write that it took itself', async () => {
  const { stopped, claim } = await afterStop();
  expect(await claim({ body: '1' }, stopped)).toBeUndefined();
});

test('a write is known again after a refresh has replaced one of its headers', async () => {
  const { write, claim } = await afterStop();
  write.line = ['', 'https://app.test'];
  const renewed = withRenewal(write, [['x-a', 'renewed']], () => true)!;
  Object.assign(write, renewed);
  expect([write.init!.headers, await claim({ body: '1' })]).toEqual([[['x-a', 'renewed']], 'w']);
});

test('of two identical requests one gets the stored write', async () => {
  const { claim } = await afterStop();
  expect((await Promise.all([claim({ body: '1' }), claim({ body: '1' })])).sort()).toEqual(['w', undefined]);
});

test('an answer that was lost on its way is made up for only to a lone request from before the write', async () => {
  const { write, stopped, claim } = await afterStop();
  await stopped.settle(write);
  expect(await claim({ body: '1' })).toBeUndefined();
  expect(await claim({ isAlone: true, madeAt: ARRIVED_AT })).toBeUndefined();
  expect(await claim({ isAlone: true, madeAt: ARRIVED_AT - 1 })).toBe('w');
});
