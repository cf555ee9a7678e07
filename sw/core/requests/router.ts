import type { Navigations } from '../navigations/navigations.js';
import type { EventSources } from './event-sources.js';
import type { Handler } from './handler.js';
import type { Requests } from './requests.js';

/** Gives each fetch event to the owner of its kind. */
export const createRouter = (requests: Requests, navigations: Navigations, eventSources: EventSources): Handler => ({
  match({ request, event }) {
    // It is asked about all, since it also notes what it does not take.
    const isTaken = requests.takes(request);
    if (request.mode === 'navigate') return navigations.takes(request, isTaken, event as FetchEvent | undefined);
    return isTaken || eventSources.takes(request);
  },
  handle({ request, event }) {
    if (request.mode === 'navigate') return navigations.answer(request, event as FetchEvent);
    return (eventSources.takes(request) ? eventSources : requests).answer(request, event as FetchEvent);
  },
});
