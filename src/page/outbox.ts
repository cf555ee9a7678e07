// The page's part in the outbox's options and commands.
import { check, objectOf } from '../core/config/check.js';
import type { Config } from '../core/config/options.js';
import { SteadyError } from '../core/error.js';
import type { Change } from '../protocol/outbox.js';
import { uniqueId } from '../system.js';
import { session } from './session.js';

interface Changes {
  headers?: HeadersInit;
  body?: XMLHttpRequestBodyInit;
}

const BODY_KIND = /^\[object (String|Blob|File|FormData|URLSearchParams|ArrayBuffer|DataView|\w+Array)]$/;

const changesRule = objectOf<Changes>({
  headers: ['an object, a list of pairs or a Headers', (value) => Object(value) === value],
  body: [
    'a string, a Blob, bytes, a FormData or a URLSearchParams',
    (value) => BODY_KIND.test(Object.prototype.toString.call(value)),
  ],
});

export async function changeOf(changes: Changes): Promise<Change> {
  check(changes, 'changes', changesRule);
  const { headers, body } = changes;
  // Text keeps the type that the write has. Any other body brings its own.
  const made = new Response(typeof body === 'string' ? new TextEncoder().encode(body) : body, { headers });
  const bytes = body === undefined || body instanceof Blob ? body : await made.arrayBuffer();
  return { id: uniqueId(), headers: [...made.headers], body: bytes };
}

export const isOutboxUnserved = (config: Config): boolean =>
  !!session.ignoresOutboxOptions && [config, ...(config.routes ?? [])].some(({ outbox }) => typeof outbox === 'object');

export function assertOutboxServed(config: Config): void {
  if (!isOutboxUnserved(config)) return;
  throw new SteadyError(
    'worker-outdated',
    'The worker file is too old for the options of outbox.',
    'Run "npx steadyfetch init" again.',
  );
}
