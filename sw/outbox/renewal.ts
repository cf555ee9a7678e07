import type { UrlTest } from '../../src/config/match.js';
import type { Answer } from '../../src/core/call.js';
import type { HeaderList } from '../../src/sign-in/run-refresh.js';
import { scope } from '../scope.js';
import type { Write } from '../store/schema.js';

/** A waiting write with the headers that `auth.refresh` gave. Any other write is left alone. */
export function withRenewal(write: Write, renewed: HeaderList, covers: UrlTest): Write | undefined {
  if (!write.line || !write.init || !renewed.length || !covers(new URL(write.url))) return undefined;
  const headers = new Headers(write.init.headers);
  for (const [name, value] of renewed) headers.set(name, value);
  const names = new Set([...(write.renewedHeaders ?? []), ...renewed.map(([name]) => name)]);
  return { ...write, init: { ...write.init, headers: [...headers] }, renewedHeaders: [...names] };
}

/** Whether the page that waited for this refusal has closed, and with it the last that could have refreshed. */
export const isLeftWithNoPage = async (answer?: Answer): Promise<boolean> =>
  !!answer?.awaitsSignIn && !(await scope.clients.matchAll()).length;
