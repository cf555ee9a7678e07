import { ask, tell } from './channel.js';

/** Has the worker store this page, and the files that it began to load before now. */
export function keepLoadedFiles(forNewUser?: boolean): Promise<void> {
  const now = performance.now();
  const filesIn = (entries: PerformanceEntry[]): string[] =>
    (entries as PerformanceResourceTiming[])
      .filter(
        ({ startTime, initiatorType }) => startTime < now && /^(script|link|css|im|other|early)/.test(initiatorType),
      )
      .map(({ name }) => name);

  // Files that are still on their way show up later.
  new PerformanceObserver((list) => {
    const files = filesIn(list.getEntries());
    if (files.length) tell('keepLoaded', files);
  }).observe({ type: 'resource' });

  // The address may have been rewritten since the page was loaded.
  const page = performance.getEntriesByType('navigation')[0]?.name ?? location.href;
  // The list of timings has a limit, and some engines leave out what their memory cache served.
  const linked = document.querySelectorAll<HTMLScriptElement & HTMLLinkElement>('script[src],link[rel=stylesheet]');
  return ask(
    'keepLoaded',
    [
      ...filesIn(performance.getEntriesByType('resource')),
      ...[...linked].map((element) => element.src ?? element.href),
    ],
    page,
    forNewUser,
  );
}
