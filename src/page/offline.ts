// The page's side of `offline`: it names what it has loaded, and hears whether that is stored.
import { onAddressChange } from './address.js';
import { ask, askPipeline, tell, workersHere } from './channel.js';
import { isFile, laterWorkers, loadedAt, loadedPage, mayBeWorker } from './loaded-page.js';
import { inactiveReason, isActive, session } from './session.js';
import { setStatus } from './status.js';
import { warnOnce } from './warnings.js';

const UPDATE_EVERY_MS = 3_600_000;
/** What is lacking may be on its way. */
const WARN_AFTER_MS = 2000;

let lookedAt = loadedAt;
let askings = 0;
let opensAnyAddress = false;
let warnTimer: ReturnType<typeof setTimeout> | undefined;
/** Since when, by `performance.now()`, the page's requests have passed through a worker. */
let seenFrom = workersHere()?.controller ? 0 : Infinity;
/** When the worker was last asked to store the page. What began later has passed through it. */
let keptAt: number | undefined;

export async function checkReadiness(looksForUpdate?: boolean): Promise<void> {
  const asking = ++askings;
  const loaded = loadedPage(seenFrom);
  const verdict = await askPipeline('readiness', loaded, looksForUpdate);
  // A page never stops being outdated.
  if (verdict?.updateReady) setStatus({ updateReady: true });
  if (asking !== askings && !(looksForUpdate && loaded.address === location.href)) return;
  opensAnyAddress = !!verdict?.opensAnyAddress;
  const precache = Object.freeze(verdict?.precache ?? session.status.precache);
  setStatus({ offlineReady: !!verdict?.offlineReady && !inactiveReason(), precache });
  clearTimeout(warnTimer);
  if (verdict?.lacks)
    warnTimer = setTimeout(warnOnce, WARN_AFTER_MS, `steadyfetch: offlineReady is false. ${verdict.lacks}`);
}

export async function update(): Promise<void> {
  lookedAt = Date.now();
  await session.registered;
  session.registration?.update().catch(() => {});
  if (globalThis.document && isActive()) await checkReadiness(true);
}

function updateIfDue(): void {
  if (!document.hidden && Math.abs(Date.now() - lookedAt) >= UPDATE_EVERY_MS) update().catch(() => {});
}

/** The worker then asks for readiness to be checked again. */
function keepLatecomers(late: string[] = []): void {
  const { files, frames, workers } = loadedPage(seenFrom, keptAt);
  tell('keepLoaded', late.length ? late : files, undefined, false, { frames, workers });
}

function onTimings(timings: PerformanceResourceTiming[]): void {
  const workers = timings.filter((timing) => mayBeWorker(timing) && !laterWorkers.has(timing.name));
  for (const timing of workers) laterWorkers.set(timing.name, timing);
  // Files that were still on their way.
  const late = timings.filter((timing) => isFile(timing) && timing.startTime < keptAt!);
  if (late.length || workers.length) keepLatecomers([...late, ...workers].map(({ name }) => name));
}

function watchPage(): void {
  new PerformanceObserver((list) => onTimings(list.getEntries() as PerformanceResourceTiming[])).observe({
    type: 'resource',
  });
  document.addEventListener('visibilitychange', updateIfDue);
  const isOwnFrame = ({ localName, src }: HTMLIFrameElement): boolean =>
    /^i?frame$/.test(localName) && src.startsWith(`${origin}/`);
  document.addEventListener('load', ({ target }) => isOwnFrame(target as HTMLIFrameElement) && keepLatecomers(), true);
  onAddressChange(() => {
    if (opensAnyAddress) return;
    setStatus({ offlineReady: false });
    checkReadiness().catch(() => {});
  });
}

/** Has the worker store this page, and the files that it began to load before now. */
export function keepLoadedFiles(forNewUser?: boolean): Promise<void> {
  if (keptAt === undefined) watchPage();
  keptAt = performance.now();
  seenFrom = forNewUser ? keptAt : Math.min(seenFrom, keptAt);
  const { files, url, frames, workers } = loadedPage(seenFrom);
  return ask('keepLoaded', files, url, forNewUser, { frames, workers });
}
