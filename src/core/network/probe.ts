// The request that asks whether a host is there. Some hosts and firewalls drop every HEAD, so only a GET can say no.
import { type Clock, MAX_DELAY, waitFor } from '../clock.js';
import type { Probe } from './prober.js';

const PROBE = { cache: 'no-store', redirect: 'manual' } as const;
const HEAD = { method: 'HEAD' };
/** Where a host ignores the range, the prober's abort ends the body. */
const GET = { headers: { range: 'bytes=0-0' } };
/** Half of the time that the prober allows, so that the GET has as long as the HEAD had. */
const HEAD_ALONE_MS = 1250;

/** A `HEAD`, and a `GET` if that fails or is silent. Once only the `GET` has been answered, it goes alone. */
export function probeBy(clock: Clock, send: (init: RequestInit) => Promise<unknown>): Probe {
  /** The method that answered the last probe. */
  let proven: RequestInit | undefined;

  return async (isSeparate, signal, isLinkFull) => {
    const credentials = isSeparate ? 'omit' : 'same-origin';
    const ask = (method: RequestInit): Promise<RequestInit> =>
      send({ ...PROBE, ...method, credentials, signal }).then(() => method);
    if (proven === GET) return ask(GET);

    const head = ask(HEAD);
    // Where HEAD has just worked, its silence is the link's, and a GET would only add to the jam.
    const patience = proven ? MAX_DELAY : HEAD_ALONE_MS;
    proven = undefined;
    const isAnswered = await waitFor<boolean>(clock, patience, signal, (end) => {
      head.then(
        () => end(true),
        () => end(false),
      );
    });
    // A host that ignores the range sends the whole file, which on a full link would take seconds from the app.
    if (isAnswered === undefined && isLinkFull?.()) proven = await head.catch(() => ask(GET));
    else proven = isAnswered ? HEAD : await Promise.any([head, ask(GET)]);
  };
}
