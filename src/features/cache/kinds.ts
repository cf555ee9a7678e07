// One URL may have a page for a tab and data for a script, with no `Vary` to say so. Neither may answer for the other.
import { type Call, headersOf } from '../../core/call.js';
import type { Entry } from '../../protocol/cache-entry.js';
import { isPinned } from './store.js';

/** Ends the id of what a navigation got, so that it lies beside the data. */
export const PAGE_SUFFIX = '-page';

const HTML = /^(text\/html|application\/xhtml)/i;
/** What a link may lead to, whoever fetched it. */
const FILE = /^(application\/pdf|image\/|audio\/|video\/)/i;

const typeOf = ({ headers }: Pick<Entry, 'headers'>): string =>
  headers.find(([name]) => name === 'content-type')?.[1] ?? '';

export const opensPage = ({ request, standsForNavigation }: Call): boolean =>
  request.mode === 'navigate' || !!standsForNavigation;

export function kindOf(call: Call, head: Pick<Entry, 'headers'>, isDocument: boolean): Entry['kind'] {
  if (opensPage(call)) return 'page';
  return isDocument && HTML.test(typeOf(head)) ? 'document' : 'data';
}

/** Whether this entry, which has the request's key, is of a kind to answer it. */
export function suits(entry: Entry, call: Call): boolean {
  if (isPinned(entry)) return true;
  const { kind, status } = entry;
  const type = typeOf(entry);
  if (opensPage(call)) {
    // The releases up to 0.1.0 stored no kind.
    if (!kind && (HTML.test(type) || /^text\/plain/i.test(type))) return true;
    return kind === 'page' || kind === 'document' || FILE.test(type);
  }
  if (kind === 'page' && status >= 300) return false;
  if (kind === 'data' || !HTML.test(type)) return true;
  const accept = headersOf(call).get('accept') ?? '';
  return /html/i.test(accept) || (kind !== 'page' && !/json/i.test(accept));
}
