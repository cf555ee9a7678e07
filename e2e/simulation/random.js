// Seeded randomness. Each purpose has its own stream, so that a shortened story changes little else.
import { createHash } from 'node:crypto';

export function randomFor(seed, purpose) {
  let state = createHash('sha256').update(`${seed} ${purpose}`).digest().readInt32LE();

  /** A counter, scrambled by the finalizer of MurmurHash3. */
  function next() {
    let bits = (state = (state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  }

  const below = (limit) => Math.floor(next() * limit);
  return {
    next,
    below,
    chance: (share) => next() < share,
    pick: (items) => items[below(items.length)],
    /** One of the keys, by their weights. */
    weighted(weights) {
      let left = next() * Object.values(weights).reduce((sum, weight) => sum + weight);
      return Object.keys(weights).find((key) => (left -= weights[key]) < 0);
    },
  };
}
