// A server that honours Idempotency-Key, by running the example in docs/outbox.md.
import { readFileSync } from 'node:fs';
import { transformWithOxc } from 'vite';
import type { Hit, Step } from '../../rig/server.js';

type Once = (request: Pick<Request, 'headers'>, apply: () => Promise<Response>) => Promise<Response>;

export interface Ledger {
  /** The bodies of the writes that took effect. */
  applied: unknown[];
  step(hit: Hit): Promise<Step>;
}

const docs = readFileSync(new URL('../../../docs/outbox.md', import.meta.url), 'utf8');
const example = /## What the server must do[^]*?```ts\n([^]*?)```/.exec(docs)?.[1];
if (!example) throw new Error('docs/outbox.md has no example under "What the server must do".');
const { code } = await transformWithOxc(example.replace('export ', ''), 'example.ts');

export function createLedger(): Ledger {
  const once: Once = new Function(`${code}; return once;`)();
  const applied: unknown[] = [];
  return {
    applied,
    async step({ headers, body }) {
      const apply = async (): Promise<Response> => new Response(`order ${applied.push(body)}`, { status: 201 });
      const response = await once({ headers: new Headers(headers as Record<string, string>) }, apply);
      return { status: response.status, body: await response.text() };
    },
  };
}
