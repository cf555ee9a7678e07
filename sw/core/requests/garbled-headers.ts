// Chromium shows a worker a header that is not ASCII as empty or changed. Only the page knows what it was.
import type { Tag } from '../../../src/protocol/tag.js';
import { GARBLES_HEADERS } from '../engines.js';

const MAY_BE_GARBLED = /^$|[^\0-~]/;

/** Whether we could send this request's headers as the page has set them. */
export function hasTrueHeaders({ destination, headers }: Request, tag: Tag): boolean {
  if (!GARBLES_HEADERS || destination) return true;
  for (const [name, value] of headers)
    if (MAY_BE_GARBLED.test(value) && !tag.headers?.some(([told]) => told === name)) return false;
  return true;
}

/** Gives nothing if the request's own are right. */
export function restoredHeaders({ headers }: Request, { headers: told }: Tag): Headers | undefined {
  if (!GARBLES_HEADERS || !told?.some(([, value]) => value)) return undefined;
  const values = new Map(told);
  return new Headers([...headers].map(([name, value]): [string, string] => [name, values.get(name) ?? value]));
}
