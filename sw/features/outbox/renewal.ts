import type { UrlTest } from '../../../src/core/config/match.js';
import { type HeaderList, mayTakeRenewal } from '../../../src/core/identity/credentials.js';
import type { Write } from '../../core/store/schema.js';

/** A waiting write with the headers that `auth.refresh` gave. Any other write is left alone. */
export function withRenewal(write: Write, renewed: HeaderList, covers: UrlTest): Write | undefined {
  if (!write.line || !write.init || !renewed.length || !covers(new URL(write.url))) return undefined;
  const headers = new Headers(write.init.headers);
  if (!mayTakeRenewal(headers, renewed)) return undefined;
  for (const [name, value] of renewed) headers.set(name, value);
  const names = new Set([...(write.renewedHeaders ?? []), ...renewed.map(([name]) => name)]);
  return { ...write, init: { ...write.init, headers: [...headers] }, renewedHeaders: [...names] };
}
