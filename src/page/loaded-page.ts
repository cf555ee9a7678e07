// What this page is made of, as far as it can tell: its files, its frames and theirs, and its Web Workers.
import type { LoadedPage } from '../protocol/messages.js';

export const loadedAt = Date.now() - performance.now();

const IS_CODE = /^[^?#]*\.(m?js|css|woff2?|[ot]tf)([?#]|$)/;
const IS_SCRIPT = /^[^?#]*\.[cm]?js([?#]|$)/;

export const isFile = ({ initiatorType }: PerformanceResourceTiming): boolean =>
  /^(script|link|css|im|other|early)/.test(initiatorType);

/** No engine says more of a worker's script than this. */
export const mayBeWorker = ({ initiatorType, name }: PerformanceResourceTiming): boolean =>
  initiatorType === 'other' && IS_SCRIPT.test(name);

/** The list of timings has a limit, and an app may clear it. These are the ones that were heard of since. */
export const laterWorkers = new Map<string, PerformanceResourceTiming>();

const framesIn = (page: Document): HTMLIFrameElement[] =>
  [...page.querySelectorAll<HTMLIFrameElement>('iframe,frame')].flatMap((frame) => [
    frame,
    ...(frame.contentDocument ? framesIn(frame.contentDocument) : []),
  ]);

/** `seenFrom`: since when, by `performance.now()`, a worker of ours has seen its requests. `before`: no later files. */
export function loadedPage(seenFrom: number, before = Infinity): Required<LoadedPage> {
  const frames = framesIn(document);
  const documents = [document, ...frames.flatMap(({ contentDocument }) => contentDocument ?? [])];
  const timings = documents.flatMap(({ defaultView }) => {
    const { timeOrigin } = defaultView!.performance;
    const own = defaultView!.performance.getEntriesByType('resource') as PerformanceResourceTiming[];
    const all = defaultView === window ? [...own, ...laterWorkers.values()] : own;
    return all.filter(isFile).map((timing) => ({ timing, at: timeOrigin - performance.timeOrigin + timing.startTime }));
  });
  // Some engines leave out what their memory cache served.
  const linked = documents
    .flatMap((each) => [
      ...each.querySelectorAll<HTMLScriptElement & HTMLLinkElement>(
        'script[src]:not([nomodule]),link[rel=stylesheet],link[rel=modulepreload]',
      ),
    ])
    .map((element) => element.src ?? element.href);
  const arrived = timings.filter(({ timing }) => !(timing.responseStatus >= 400));
  const workers = arrived.filter(({ timing }) => mayBeWorker(timing) && !linked.includes(timing.name));

  return {
    // The address may have been rewritten since the page was loaded.
    url: performance.getEntriesByType('navigation')[0]?.name ?? location.href,
    address: location.href,
    files: [...timings.filter(({ at }) => at < before).map(({ timing }) => timing.name), ...linked],
    loadedAt,
    frames: frames.filter(({ srcdoc, src }) => !srcdoc && src.startsWith(`${origin}/`)).map(({ src }) => src),
    code: arrived.map(({ timing }) => timing.name).filter((url) => IS_CODE.test(url)),
    workers: [...new Map(workers.map(({ timing, at }) => [timing.name, at < seenFrom]))],
  };
}
