import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { memoryStore } from './memory-store.js';
import { memoryTier } from './memory-tier.js';
import { lookupKey, type Stored, urlPrefix } from './store.js';

const LIMIT = 100;
const urlOf = (name: number) => `https://app.test/${name}`;
const keyOf = (name: number) => lookupKey(urlOf(name), '');
const stored = (name: number, size: number) =>
  ({ entry: { id: keyOf(name), url: urlOf(name), size, vary: [] }, body: new ArrayBuffer(0) }) as unknown as Stored;

test('store and tier behave as a least recently used list within its limit', async () => {
  const steps = fc.array(
    fc.tuple(fc.constantFrom('put', 'use', 'remove'), fc.nat(6), fc.integer({ min: 1, max: 60 })),
    { minLength: 20 },
  );
  const property = fc.asyncProperty(steps, async (all) => {
    const store = memoryTier(memoryStore());
    const model = new Map<number, number>();
    const bytes = () => [...model.values()].reduce((sum, size) => sum + size, 0);
    for (const [action, name, size] of all) {
      const before = model.get(name);
      expect((await store.find(keyOf(name))).get(keyOf(name))?.entry.size).toBe(before);
      model.delete(name);
      if (action === 'remove') await store.remove(urlPrefix(urlOf(name)));
      if (action === 'use' && before) {
        store.touch(keyOf(name), 0);
        model.set(name, before);
      }
      if (action === 'put') {
        await store.put(stored(name, size), LIMIT);
        model.set(name, size);
        while (bytes() > LIMIT) model.delete([...model.keys()][0]!);
      }
      expect(await store.usage()).toEqual({ entries: model.size, bytes: bytes() });
    }
  });
  await fc.assert(property, { seed: 1 });
});

test('a lookup is remembered, unless a removal overtook it', async () => {
  const behind = memoryStore();
  const find = vi.spyOn(behind, 'find');
  const store = memoryTier(behind);
  await store.put(stored(1, 1), LIMIT);
  await store.find(keyOf(1));
  await store.find(keyOf(1));
  expect(find).toHaveBeenCalledTimes(1);

  store.forget();
  await Promise.all([store.find(keyOf(1)), store.remove(urlPrefix(urlOf(1)))]);
  expect((await store.find(keyOf(1))).size).toBe(0);
});
