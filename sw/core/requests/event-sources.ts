// Connects an `EventSource` that the browser has given up. src/page/event-sources.ts says why no other is taken.
import { EVENT_SOURCE } from '../../../src/core/http/browsers-own.js';
import { changedRequest } from '../../../src/core/http/request-copies.js';
import { afterBody, deferred } from '../../../src/core/signals.js';
import { mayConnect } from '../../../src/protocol/csp.js';
import { TAG_MARK, tagOf } from '../../../src/protocol/tag.js';
import { scope } from '../scope.js';
import { bareCall } from './bare-call.js';
import type { RequestsNeeds } from './requests.js';

export interface EventSources {
  mayRetry(url: string): boolean;
  takes(request: Request): boolean;
  answer(request: Request, event: FetchEvent): Promise<Response>;
}

export function createEventSources(needs: RequestsNeeds): EventSources {
  const { pipeline, state, users, live, awake, settings, site } = needs;

  return {
    mayRetry(address) {
      const url = new URL(address);
      const { home, policy } = site();
      const { bypass, retry, attempts, idempotent } = settings().optionsFor(url, 'GET');
      const isAllowed = !needs.isOff() && (!policy || mayConnect(policy, url, home));
      return isAllowed && !bypass && retry.enabled && attempts > 1 && idempotent !== false;
    },

    takes: ({ url, method, headers }) =>
      url.includes(TAG_MARK) &&
      method === 'GET' &&
      headers.get('accept') === 'text/event-stream' &&
      !!tagOf(url).eventSource,

    async answer(asked, { clientId }) {
      const { eventSource, abort: abortId } = tagOf(asked.url);
      const headers = new Headers(asked.headers);
      // The browser sends one itself, once this stream has had an event with an id.
      if (eventSource?.lastEventId && !headers.has('last-event-id'))
        headers.set('last-event-id', eventSource.lastEventId);
      const request = changedRequest(asked, { headers });
      Object.defineProperty(request, 'destination', { value: EVENT_SOURCE });

      const controller = new AbortController();
      const untrack = live.track({ clientId, controller, abortId, isRead: true });
      // An open stream would keep a new worker waiting. Its `EventSource` connects again by itself.
      const makeWay = (): void => controller.abort();
      scope.registration.addEventListener('updatefound', makeWay);
      const work = deferred();
      awake.during(work.promise);

      await state.ready();
      const options = settings().optionsFor(new URL(asked.url), 'GET');
      const call = bareCall(request, options, users.ofPage(clientId), controller.signal);
      const answer = await pipeline.handleBare(call).catch(() => undefined);
      afterBody(answer, () => {
        untrack();
        scope.registration.removeEventListener('updatefound', makeWay);
        work.resolve();
      });
      return answer?.response ?? Response.error();
    },
  };
}
