// A server that honours Idempotency-Key, by running the example in docs/outbox.md.
import { readFileSync } from 'node:fs';
import { transformWithOxc } from 'vite';

const docs = readFileSync(new URL('../../docs/outbox.md', import.meta.url), 'utf8');
const [, example] = /## What the server must do[^]*?```ts\n([^]*?)```/.exec(docs);
const { code } = await transformWithOxc(example.replace('export ', ''), 'example.ts');

export function createLedger() {
  const once = new Function(`${code}; return once;`)();
  const applied = [];
  return {
    applied,
    async step({ headers, body }) {
      const apply = async () => new Response(`order ${applied.push(body)}`, { status: 201 });
      const response = await once({ headers: new Headers(headers) }, apply);
      return { status: response.status, body: await response.text() };
    },
  };
}
