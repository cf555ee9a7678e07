import { createHash } from 'node:crypto';
import { type Fault, type Faults, STALL_MS } from '../shared/control.js';

export interface Fate {
  fault: Fault;
  /** In ms. */
  delay: number;
}

/** What happens to the nth send of a URL. Neither the side nor the order of arrival has a say. */
export function fateOf({ seed, latency, stalls, errors }: Faults, url: string, nth: number): Fate {
  const digest = createHash('sha256').update(`${seed} ${url} ${nth}`).digest();
  const draw = (index: number): number => digest.readUInt32BE(index * 4) / 2 ** 32;
  const delay = Math.round(latency * (0.75 + draw(0) / 2));
  const percentile = draw(1) * 100;

  if (percentile < errors) return { fault: draw(2) < 0.7 ? 'error' : 'cut', delay };
  // Stalls are taken from the other end, so that moving one control leaves the other's victims in place.
  if (percentile >= 100 - stalls) return { fault: 'stall', delay: delay + STALL_MS };
  return { fault: 'none', delay };
}
