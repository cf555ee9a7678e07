// An answer with `Clear-Site-Data: "storage"` makes Chromium end the worker that is waiting for it. The navigation then
// neither goes on nor fails. So the worker says where each page is going, and a page that is left behind goes there itself.
import type { Broadcast } from '../protocol/messages.js';
import { session } from './session.js';

/** Under a debugger the worker lives on, and says so within this time. */
const GRACE_MS = 500;

let opening: Broadcast['opening'];

export function hearOpening(told: Broadcast['opening']): void {
  if (told && told.client === session.clientId) opening = told;
}

/** A page that comes back by the back/forward cache may have missed the end of its navigation. */
export const forgetOpening = (): void => (opening = undefined);

export function finishStrandedNavigation(): void {
  if (navigator.serviceWorker.controller) return;
  setTimeout(() => {
    if (!opening?.url) return;
    // Chromium would ignore a second navigation to the address that it is still waiting for.
    stop();
    location.assign(opening.url);
  }, GRACE_MS);
}
