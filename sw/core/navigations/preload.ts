// Whether this worker takes links and forms. Navigation preload belongs to the registration, and while it is on, a link
// that is not answered from it is sent twice. So the answer follows from the worker's script and URL alone, which a
// restarted worker knows before its first event.
import { stated } from '../../../src/core/config/settings.js';
import type { Setup } from '../../../src/protocol/messages.js';
import { SETUP_PARAMETER, setupFrom } from '../../../src/protocol/worker-url.js';
import { MISLABELS_NAVIGATIONS } from '../engines.js';
import { scope } from '../scope.js';

export interface NavigationPlan {
  takesForms(): boolean;
  isPreloading(): boolean;
}

interface Circumstances {
  /** Whether no other code in this worker may answer a navigation. If any may, only `navigations` can say. */
  isAlone(): boolean;
  hasHooks?: boolean;
}

/** `isWanted` gives `undefined` where preload is the app's to set. */
function setPreloadOnActivation(isWanted: () => boolean | undefined): void {
  scope.addEventListener('activate', (event) => {
    const preload = isWanted() === undefined ? undefined : scope.registration.navigationPreload;
    event.waitUntil(Promise.allSettled([isWanted() ? preload?.enable() : preload?.disable()]));
  });
}

/** Call it at the top level of the worker's script. */
export function takeNoNavigations(): NavigationPlan {
  setPreloadOnActivation(() => false);
  return { takesForms: () => false, isPreloading: () => false };
}

/** Call it at the top level of the worker's script. `base` has the options that the script gives. */
export function planNavigations(base: Setup, { isAlone, hasHooks }: Circumstances): NavigationPlan {
  const { navigations, dev, bypass, offline } = { ...base, ...stated(setupFrom(location.href)) };
  const isOursToDecide = (): boolean => navigations !== undefined || isAlone();
  const takesForms = (): boolean =>
    isOursToDecide() &&
    (navigations ?? !bypass) &&
    !dev &&
    !MISLABELS_NAVIGATIONS &&
    !!scope.registration.navigationPreload;
  // Under `offline` a hook may change a page's request, and the browser would have sent the unchanged one already.
  const isPreloading = (): boolean => takesForms() && !(offline && hasHooks);

  setPreloadOnActivation(() => (isOursToDecide() ? isPreloading() : undefined));
  return { takesForms, isPreloading };
}

/**
 * For a script of the app's own, once we have added our listener. It is alone if `register` has installed it, and it
 * adds no `fetch` listener before it ends.
 */
export function watchForCompany(): () => boolean {
  let hasCompany = false;
  const { addEventListener } = scope;
  scope.addEventListener = (...args: [type: string, listener: EventListener]): void => {
    hasCompany ||= args[0] === 'fetch';
    addEventListener.apply(scope, args);
  };
  queueMicrotask(() => (scope.addEventListener = addEventListener));
  return () => location.search.includes(SETUP_PARAMETER) && !hasCompany && !scope.onfetch;
}
