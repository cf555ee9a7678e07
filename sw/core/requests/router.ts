import { PING_FILE } from '../../../src/protocol/tag.js';
import type { Navigations } from '../navigations/navigations.js';
import type { EventSources } from './event-sources.js';
import type { Handler } from './handler.js';
import type { Requests } from './requests.js';

export const isPing = ({ cache, url }: Request): boolean => cache === 'only-if-cached' && url.endsWith(PING_FILE);

/** Gives each fetch event to the owner of its kind. */
export const createRouter = (requests: Requests, navigations: Navigations, eventSources: EventSources): Handler => ({
  match({ request, event }) {
    if (isPing(request)) return true;
    // It is asked about all, since it also notes what it does not take.
    const isTaken = requests.takes(request, (event as FetchEvent | undefined)?.clientId);
    if (request.mode === 'navigate') return navigations.takes(request, isTaken, event as FetchEvent | undefined);
    return isTaken || eventSources.takes(request);
  },
  handle({ request, event }) {
    if (isPing(request)) return Promise.resolve(new Response(null, { status: 204 }));
    if (request.mode === 'navigate') return navigations.answer(request, event as FetchEvent);
    return (eventSources.takes(request) ? eventSources : requests).answer(request, event as FetchEvent);
  },
});
