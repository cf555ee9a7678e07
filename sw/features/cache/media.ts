// Audio, video and requests for a range are the browser's, unless the cache has the whole file.
import type { Answer } from '../../../src/core/answer.js';
import type { Call, Handler, Policy } from '../../../src/core/call.js';
import { within } from '../../../src/core/clock.js';
import { NETWORK_FIRST } from '../../../src/core/config/settings.js';
import { networkError } from '../../../src/core/error.js';
import { isMedia } from '../../../src/core/http/browsers-own.js';
import { passGate } from '../../../src/core/identity/gate.js';
import { RecentMap } from '../../../src/core/recent-map.js';
import type { Cache } from '../../../src/features/cache/index.js';
import type { Store } from '../../../src/features/cache/store.js';
import { isCacheable } from '../../../src/features/cache/strategies.js';
import { systemClock } from '../../../src/system.js';
import type { WorkerCore } from '../../core/feature.js';
import { giveBack, isRedirectedBack } from '../../core/requests/give-back.js';

const LOOKUP_MS = 1000;

/** With no query, since a route may ignore that. */
const pathOf = (idOrUrl: string): string => /[^!][^ ?#]*/.exec(idOrUrl)![0];

/** Which URLs are stored, read when that is first asked. It errs towards yes. */
export interface Contents {
  store: Store;
  mayHave(url: string): boolean | Promise<boolean>;
}

export function watchContents(store: Store, listIds: () => Promise<string[]>): Contents {
  const paths = new Set<string>();
  let learning: Promise<unknown> | undefined;
  let isComplete = false;

  const learn = (): Promise<unknown> =>
    listIds().then(
      (ids) => (ids.forEach((id) => paths.add(pathOf(id))), (isComplete = true)),
      () => (learning = undefined),
    );
  const mayHave = (url: string): boolean => !isComplete || paths.has(pathOf(url));

  return {
    store: {
      ...store,
      put: (stored, limit) => (learning && paths.add(pathOf(stored.entry.url)), store.put(stored, limit)),
    },
    mayHave: (url) =>
      isComplete ? mayHave(url) : within(systemClock, LOOKUP_MS, (learning ??= learn())).then(() => mayHave(url)),
  };
}

export interface StoredMedia {
  mayHave(request: Request): boolean | Promise<boolean>;
  policy: Policy;
}

export function createStoredMedia(core: WorkerCore, cache: Cache, contents: Contents): StoredMedia {
  const handedBack = new RecentMap<string, true>(100);

  async function leaveToBrowser(call: Call): Promise<Answer> {
    const { request } = call;
    if (isRedirectedBack(request)) handedBack.set(request.url, true);
    else passGate(call);
    return { response: await giveBack(request).catch((cause) => Promise.reject(networkError(cause))) };
  }

  async function answerIfStored(cached: Handler, call: Call): Promise<Answer> {
    const plan = call.options.cache || NETWORK_FIRST;
    const stored = isCacheable(call, plan) && (await within(core.clock, LOOKUP_MS, cache.findFor(call)));
    if (!stored || stored.opaque) return leaveToBrowser(call);
    if (!call.request.destination) return cached(call);
    // One element makes many requests, and must not get some from the network and others from here.
    return (await cache.serveAsItIs(call, stored)) ?? leaveToBrowser(call);
  }

  return {
    mayHave: ({ url }) => !handedBack.delete(url) && contents.mayHave(url),
    policy(next) {
      const cached = cache.policies!.cache!(next);
      return (call) =>
        isMedia(call.request) || call.request.headers.has('range') ? answerIfStored(cached, call) : cached(call);
    },
  };
}
