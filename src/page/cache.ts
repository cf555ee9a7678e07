// The page's side of `cache.add`, and of the option that needs to know of a user.
import type { Config } from '../core/config/options.js';
import { refuseIgnoredHeaders } from '../core/config/check.js';
import { SteadyError } from '../core/error.js';
import { onAbort, untilAborted } from '../core/signals.js';
import {
  checkDownload,
  type DownloadOptions,
  isRequest,
  type Listed,
  partsOfRequest,
  type Progress,
  reporterTo,
} from '../protocol/download.js';
import { absolute, askFor, askWhenReady } from './channel.js';
import { isActive, nextId, session } from './session.js';

const reporters = new Map<string, (progress: Progress) => void>();

export const hearProgress = (download?: Progress & { id: string }): void =>
  download && reporters.get(download.id)?.(download);

/** `user` is what the same call states, if anything. */
export function checkIgnoredHeaders(config: Config, user?: string | null): void {
  if (user === undefined && !session.statement)
    refuseIgnoredHeaders(config, 'Pass user to register(), with null while nobody is signed in.');
}

export async function addToCache(list: readonly Listed[], options: DownloadOptions = {}): Promise<void> {
  checkDownload(list, options, absolute(''));
  const { name, onProgress, signal = new AbortController().signal } = options;
  const { statement } = session;
  // A worker of 0.1.0 knows only this form.
  if (!name && !onProgress && !options.signal && !list.some(isRequest))
    return askWhenReady(
      'cacheAdd',
      (list as string[]).map((url) => absolute(url).href),
    );

  const wanted = await Promise.all(
    list.map((item) => partsOfRequest(isRequest(item) ? item : new Request(absolute(item)))),
  );
  signal.throwIfAborted();
  const id = nextId();
  const report = reporterTo(options);
  reporters.set(id, report);
  const stopListening = onAbort(signal, () => void askWhenReady('cacheStop', id).catch(() => {}));
  try {
    report({ done: 0, total: wanted.length });
    await untilAborted(askFor(statement, 'cacheDownload', id, wanted, name, !!onProgress), signal);
  } finally {
    stopListening();
    reporters.delete(id);
  }
  if (isActive() || session.inPage) return report({ done: wanted.length, total: wanted.length });
  const error = new SteadyError(
    'storage',
    `Nothing was stored, since steadyfetch is not active here (${session.reason}).`,
    'Offer a download only while steady.active is true.',
  );
  throw Object.assign(error, { missing: wanted.map(([url]) => url) });
}
