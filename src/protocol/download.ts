// What `cache.add` takes and gives, in a page and in `createFetch`.
import { callback, check, listOf, objectOf, type Rule, textRule, urlRule } from '../core/config/check.js';

export interface Progress {
  readonly done: number;
  readonly total: number;
}

export interface DownloadOptions {
  /** Keeps the entries from eviction, until `cache.remove(name)`. What is stored under it already is not fetched again. */
  name?: string;
  /** Called at the start, and whenever one more of the list is stored. */
  onProgress?(progress: Progress): void;
  /** Stops it. What is stored by then stays. */
  signal?: AbortSignal;
}

export interface Download {
  name: string;
  entries: number;
  bytes: number;
}

export type Listed = string | URL | Request;

/** An item of the list, as it can be posted. */
export type Wanted = [url: string, init: RequestInit];

const optionsRule = objectOf<DownloadOptions>({
  name: textRule,
  onProgress: callback,
  signal: ['an AbortSignal', (value) => typeof (value as AbortSignal)?.throwIfAborted === 'function'],
});

/** By its name, since it may come from another frame. */
export const isRequest = (item: unknown): item is Request => ({}).toString.call(item) === '[object Request]';

export function checkDownload(list: readonly Listed[], options: DownloadOptions, base?: string | URL): void {
  const isHttp = (url: string): boolean => URL.canParse(url, base) && /^https?:/.test(new URL(url, base).href);
  const itemRule: Rule = [
    'a URL or a Request, on http or https',
    (item, name) =>
      isRequest(item) ? !item.bodyUsed && isHttp(item.url) : urlRule[1](item, name) && isHttp(`${item}`),
  ];
  check(list, 'urls', listOf(itemRule));
  check(options, 'options', optionsRule);
}

export async function partsOfRequest(request: Request): Promise<Wanted> {
  const { url, method, mode, credentials, redirect, integrity } = request;
  const body = /^(GET|HEAD)$/.test(method) ? undefined : await request.clone().arrayBuffer();
  return [url, { method, mode, credentials, redirect, integrity, body, headers: [...request.headers] }];
}

/** Passes on only what is further than before, since a worker that has restarted counts from the start. */
export function reporterTo({ onProgress, signal }: DownloadOptions): (progress: Progress) => void {
  let reported = -1;
  return ({ done, total }) => {
    if (done <= reported || signal?.aborted) return;
    reported = done;
    try {
      onProgress?.({ done, total });
    } catch (error) {
      console.error(error);
    }
  };
}
