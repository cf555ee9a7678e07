// The page's side of `offline`: it names what it has loaded, and hears whether that is stored.
import type { LoadedPage } from '../protocol/messages.js';
import { ask, askPipeline, tell } from './channel.js';
import { isActive, session } from './session.js';
import { setStatus } from './status.js';

const UPDATE_EVERY_MS = 3_600_000;

const loadedAt = Date.now() - performance.now();
let lookedAt = loadedAt;
let askings = 0;

const filesIn = (entries: PerformanceEntry[]): string[] =>
  (entries as PerformanceResourceTiming[])
    .filter(({ initiatorType }) => /^(script|link|css|im|other|early)/.test(initiatorType))
    .map(({ name }) => name);

function loadedPage(): LoadedPage {
  // The list of timings has a limit, and some engines leave out what their memory cache served.
  const linked = document.querySelectorAll<HTMLScriptElement & HTMLLinkElement>(
    'script[src]:not([nomodule]),link[rel=stylesheet],link[rel=modulepreload]',
  );
  return {
    // The address may have been rewritten since the page was loaded.
    url: performance.getEntriesByType('navigation')[0]?.name ?? location.href,
    files: [
      ...filesIn(performance.getEntriesByType('resource')),
      ...[...linked].map((element) => element.src ?? element.href),
    ],
    loadedAt,
  };
}

export async function checkReadiness(looksForUpdate?: boolean): Promise<void> {
  const asking = ++askings;
  const readiness = await askPipeline('readiness', loadedPage(), looksForUpdate);
  // A page never stops being outdated.
  if (readiness?.updateReady) setStatus({ updateReady: true });
  if (looksForUpdate || asking === askings) setStatus({ offlineReady: !!readiness?.offlineReady && isActive() });
}

export async function update(): Promise<void> {
  lookedAt = Date.now();
  await session.registered;
  session.registration?.update().catch(() => {});
  if (globalThis.document) await checkReadiness(true);
}

function updateIfDue(): void {
  if (!document.hidden && Math.abs(Date.now() - lookedAt) >= UPDATE_EVERY_MS) update().catch(() => {});
}

/** Has the worker store this page, and the files that it began to load before now. */
export function keepLoadedFiles(forNewUser?: boolean): Promise<void> {
  const now = performance.now();
  // Files that are still on their way show up later.
  new PerformanceObserver((list) => {
    const files = filesIn(list.getEntries().filter(({ startTime }) => startTime < now));
    if (files.length) tell('keepLoaded', files);
  }).observe({ type: 'resource' });
  document.addEventListener('visibilitychange', updateIfDue);

  const { files, url } = loadedPage();
  return ask('keepLoaded', files, url, forNewUser);
}
