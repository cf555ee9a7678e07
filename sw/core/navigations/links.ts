// The sends of a GET navigation, all of which the browser makes: each is the preload of one fetch event.
import { withoutFragment } from '../../../src/core/call.js';
import { waitFor } from '../../../src/core/clock.js';
import type { Transport } from '../../../src/core/feature.js';
import { isDownload } from '../../../src/core/http/html.js';
import { untilAborted } from '../../../src/core/signals.js';
import { monotonicClock as clock } from '../../../src/system.js';
import { CARRIES_PRELOADED_BODIES } from '../engines.js';
import type { Navigation } from './hops.js';

/** Nothing tells of a download that fails or is cancelled, so one puts off a new worker for no longer than this. */
const LONGEST_DOWNLOAD_MS = 3_600_000;

interface Needs {
  /** The worker's own `fetch`, for where there is no preload. */
  transport: Transport;
  background(work: Promise<unknown>): void;
}

/** No browser prompts for a preload's challenge. It does when it has made the request itself. */
export const asksForPassword = ({ status, headers }: Response): boolean =>
  status === 401 && /\b(basic|digest|negotiate|ntlm)\b/i.test(headers.get('www-authenticate') ?? '');

const untilDownloaded = (url: string): Promise<unknown> =>
  waitFor<void>(clock, LONGEST_DOWNLOAD_MS, undefined, (end) => {
    const observer = new PerformanceObserver((list) => {
      if (list.getEntries().some(({ name }) => withoutFragment(name) === url)) end();
    });
    observer.observe({ type: 'resource' });
    return () => observer.disconnect();
  });

/** The event's preload, or `undefined` if there is none. A new worker waits for a download, which it would cut. */
export async function preloadOf(event: FetchEvent, { background }: Needs): Promise<Response | undefined> {
  const response: Response | undefined = await event.preloadResponse;
  if (CARRIES_PRELOADED_BODIES && response?.ok && isDownload(response))
    background(untilDownloaded(withoutFragment(event.request.url)));
  return response;
}

export function linkTransport(navigation: Navigation, first: Promise<Response | undefined>, needs: Needs): Transport {
  let unused: typeof first | undefined = first;
  let hasPreload = true;

  async function nextPreload(): Promise<Response | undefined> {
    // Once a stored page has been shown, there is no navigation left to redirect.
    if (!hasPreload || navigation.isOver) return undefined;
    await navigation.hop();
    return preloadOf(navigation.event, needs);
  }

  return async (call, init) => {
    const preload = unused ?? nextPreload();
    unused = undefined;
    if (!navigation.mayHop) call.attempts.limit('once');
    const response = await untilAborted(preload, call.signal);
    hasPreload = !!response;
    // The end of its body is the browser's concern.
    return response ? { response, ended: Promise.resolve() } : needs.transport(call, init);
  };
}
