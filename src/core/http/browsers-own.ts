// Requests that the browser goes on with by itself once they are answered. Only their connecting is ours.
import type { Call } from '../call.js';

/** No browser marks one so. The worker does, for an `EventSource` that its page has asked it to connect. */
export const EVENT_SOURCE: string = 'eventsource';

export const isEventSource = ({ request }: Call): boolean => request.destination === EVENT_SOURCE;

export const isMedia = ({ destination }: Request): boolean => /^(audio|video|track)$/.test(destination);

/** A link, a form, a frame or an address that was typed. */
export const isNavigation = ({ request }: Call): boolean => request.mode === 'navigate';

/** The browser has made this send already, beside the worker's start. */
export const isPreloaded = (call: Call): boolean => isNavigation(call) && !call.isWrite && !call.attempts.made;
