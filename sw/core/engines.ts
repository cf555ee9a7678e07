// Every browser quirk that the worker allows for, by name. No other file asks which engine this is.
const agent = globalThis.navigator?.userAgent;
const isChromium = /Chrome\//.test(agent);
/** Safari, and every browser on iOS. Chromium names WebKit too. */
const isWebKit = !isChromium && /AppleWebKit/.test(agent);
const isFirefox = !isChromium && !isWebKit;

/** A request that was in a worker when it stopped is dispatched again. */
export const REPEATS_REQUESTS_AFTER_STOP = isChromium;
/** If a worker is swapped in while it is stopped, open pages bypass it until they are reloaded. */
export const BYPASSES_STOPPED_WORKER = isChromium;
/** A worker is shown a header's bytes as UTF-8 text, and an empty value if they are not that. */
export const GARBLES_HEADERS = isChromium;
/** After a crash IndexedDB may be found corrupt, and is then deleted whole. */
export const MAY_WIPE_DATABASE = isChromium;
/** A preload's body passes through the worker. A new one waits five minutes for its end, and then cuts it. */
export const CARRIES_PRELOADED_BODIES = isChromium;
/** A request that is in the worker when `Clear-Site-Data` removes it is never answered, and never fails. */
export const STRANDS_REQUESTS_WHEN_CLEARED = isChromium;

/** A navigation from another site says `Sec-Fetch-Site: same-origin`, whether it is preloaded or fetched. */
export const MISLABELS_NAVIGATIONS = isFirefox;
/** `clients.get` waits for a Web Worker to have started, which may be waiting for us in `importScripts`. */
export const AWAITS_STARTING_CLIENTS = isFirefox;
/** A worker that has had no event for 30 s is stopped, and a body that it was feeding ends as if it were whole. */
export const CUTS_STREAMS_WHEN_IDLE = isFirefox;

/** One `waitUntil` may last for any time, and a worker at work needs no waking. */
export const EXTENDS_EVENTS_WITHOUT_LIMIT = isWebKit;
/** The worker is not told of a stream that the page has cancelled. */
export const HIDES_CANCELLED_STREAMS = isWebKit;
/** A new worker's take-over cuts a body that has arrived in the old one, but not yet in the page. */
export const CUTS_RELAYED_BODIES = isWebKit;
/** After `Connection: close`, a body shorter than its `Content-Length` passes for whole. */
export const ACCEPTS_SHORT_BODIES = isWebKit;
/** A redirect from a worker loses the request's body, and fails if it is to another origin. */
export const MISHANDLES_WORKER_REDIRECTS = isWebKit;
/** Workers that start together share one load, and if we answer it, all get the first one's fragment. */
export const MERGES_WORKER_LOADS = isWebKit;
/** If a preload is answered before its event has reached the worker, it is sent again unless it is passed on untouched. */
export const RESENDS_PRELOADS_WHEN_READ = isWebKit;
/** An image goes on loading after its element has been given another source. */
export const FINISHES_DROPPED_IMAGES = isWebKit;
/** A request with `only-if-cached` goes to the network. */
export const IGNORES_ONLY_IF_CACHED = isWebKit;
