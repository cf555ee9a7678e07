// A tag shows in traces and resource timings, so most requests have none. The worker knows such a request by its
// method, its URL and the time that it was in flight. That works as long as no twin of it is in flight untagged.
import { OVERTAKING_MS } from '../protocol/messages.js';
import { type Flight, flightKey } from '../protocol/tag.js';
import { absolute } from './channel.js';
import { session } from './session.js';

/** Ends the time in flight, and gives what names the request to the worker. Only the first call sets that. */
export type EndFlight = (isAborted?: boolean) => Flight;

const inFlight = new Map<string, { count: number; isAbortable: boolean }>();

/** A URL that cannot be parsed is the browser's to refuse. */
export const keyOf = (method = 'GET', url: string): string =>
  flightKey(`${method}`, URL.canParse(url, location.href) ? absolute(url).href : url);

export const isUnique = (key: string): boolean => !!session.findsUntagged && !inFlight.has(key);

/** Gives nothing if the request needs a tag. Two identical requests need none, unless one of them can be aborted. */
export function beginUntagged(key: string, isAbortable: boolean): EndFlight | undefined {
  const twins = inFlight.get(key) ?? { count: 0, isAbortable };
  if ((isAbortable || twins.isAbortable) && !isUnique(key)) return undefined;
  twins.count++;
  inFlight.set(key, twins);

  const madeAt = Date.now();
  const release = (): unknown => --twins.count || inFlight.delete(key);
  let flight: Flight | undefined;
  return (isAborted) => {
    if (flight) return flight;
    const now = Date.now();
    // An abort may overtake a young request, which the worker then waits for.
    const wait = isAborted ? Math.max(0, OVERTAKING_MS - Math.abs(now - madeAt)) : 0;
    if (wait) setTimeout(release, wait);
    else release();
    return (flight = [key, madeAt, now, now + wait]);
  };
}
