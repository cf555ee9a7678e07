// Whether this worker takes links and forms. Navigation preload belongs to the registration, and while it is on, a link
// that is not answered from it is sent twice. So the answer follows from the worker's script and URL alone, which a
// restarted worker knows before its first event.
import { stated } from '../../../src/core/config/settings.js';
import type { Setup } from '../../../src/protocol/messages.js';
import { SETUP_PARAMETER, setupFrom } from '../../../src/protocol/worker-url.js';
import { MISLABELS_NAVIGATIONS, RESENDS_PRELOADS_WHEN_READ } from '../engines.js';
import { scope } from '../scope.js';

export interface NavigationPlan {
  takesForms(): boolean;
  isPreloading(): boolean;
  /** Sets the registration's preload, unless that is the app's to set. For the worker's activation. */
  apply(): Promise<unknown>;
}

interface Circumstances {
  /** Whether no other code in this worker may answer a navigation. If any may, only `navigations` can say. */
  isAlone(): boolean;
  hasHooks?: boolean;
}

function setPreload(isOn: boolean): Promise<unknown> {
  const preload = scope.registration.navigationPreload;
  return Promise.allSettled([isOn ? preload?.enable() : preload?.disable()]);
}

export const NO_NAVIGATIONS: NavigationPlan = {
  takesForms: () => false,
  isPreloading: () => false,
  apply: () => setPreload(false),
};

/** `base` has the options that the worker's script gives. */
export function planNavigations(base: Setup, { isAlone, hasHooks }: Circumstances): NavigationPlan {
  const { navigations, dev, bypass, offline } = { ...base, ...stated(setupFrom(location.href)) };
  const isOursToDecide = (): boolean => navigations !== undefined || isAlone();
  const takesForms = (): boolean =>
    isOursToDecide() &&
    (navigations ?? !bypass) &&
    !dev &&
    !MISLABELS_NAVIGATIONS &&
    !!scope.registration.navigationPreload;
  // `offline` reads each page, and lets a hook change its request, which the browser would have sent already.
  const isPreloading = (): boolean => takesForms() && !(offline && (hasHooks || RESENDS_PRELOADS_WHEN_READ));
  return { takesForms, isPreloading, apply: async () => isOursToDecide() && setPreload(isPreloading()) };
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
