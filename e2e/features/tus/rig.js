// The real tus server, behind the fault server.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FileStore } from '@tus/file-store';
import { Server } from '@tus/server';
import { expect, test as base } from '../../rig/index.js';

export const SIZE = 3_000_000;
export const OPTIONS = { routes: [{ match: '/files', outbox: { tus: true } }] };

const hashOf = (bytes) => createHash('sha256').update(bytes).digest('hex');
const PHOTO = Uint8Array.from({ length: SIZE }, (_, index) => (index % 251) + (index >> 16));

/** Leaves the outcome in `window.uploading`. */
export const beginUpload = (tab, url = '/files', headers = {}) =>
  tab.run(
    (size, ...[target, own]) => {
      const bytes = Uint8Array.from({ length: size }, (_, index) => (index % 251) + (index >> 16));
      const photo = new Blob([bytes], { type: 'image/png' });
      window.uploading = fetch(target, { method: 'POST', headers: own, body: photo }).then(
        ({ status, headers: got }) => ({ status, location: got.get('location') }),
        app.describe,
      );
    },
    SIZE,
    url,
    headers,
  );

export const upload = async (tab, ...args) => (await beginUpload(tab, ...args), tab.run(() => window.uploading));

export async function startTus() {
  const directory = mkdtempSync(join(tmpdir(), 'steadyfetch-tus-'));
  const tus = new Server({ path: '/files', datastore: new FileStore({ directory }) });
  const listener = createServer((request, response) => tus.handle(request, response)).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const names = () => readdirSync(directory).filter((name) => !name.endsWith('.json'));

  /** `'cut'` passes on half of the body, and `'lost'` loses the answer. */
  function forward({ method, url: path, headers, bytes }, fault) {
    const raw = (response, request) => {
      const { port } = listener.address();
      const onward = httpRequest({ host: '127.0.0.1', port, method, path, headers, agent: false }).on(
        'error',
        () => {},
      );
      const drop = () => request.socket.resetAndDestroy();
      if (fault === 'cut')
        return onward
          .on('close', drop)
          .write(bytes.subarray(0, bytes.length >> 1), () => setTimeout(() => onward.destroy(), 100));
      onward.on('response', (answer) =>
        fault ? drop() : answer.pipe(response.writeHead(answer.statusCode, { ...answer.headers, connection: 'close' })),
      );
      onward.end(bytes);
    };
    return { raw };
  }

  return {
    forward,
    names,
    infoOf: (name) => JSON.parse(readFileSync(join(directory, `${name}.json`), 'utf8')),
    forgetAll: () => readdirSync(directory).forEach((name) => rmSync(join(directory, name))),
    /** Of those that have any bytes. */
    expectOnePhoto: () =>
      expect(
        names()
          .map((name) => readFileSync(join(directory, name)))
          .filter(({ length }) => length)
          .map(hashOf),
      ).toEqual([hashOf(PHOTO)]),
    close() {
      listener.close().closeAllConnections();
      rmSync(directory, { recursive: true, force: true });
    },
  };
}

export const test = base.extend({
  tus: async ({ server }, use) => {
    const tus = await startTus();
    const parts = () => server.hits(/^\/files\/./).filter(({ method }) => method === 'PATCH');
    /** `script(hit, part)` gives a step or a fault for a request, or nothing. `part` counts the PATCHes from 1. */
    const script = (choose) =>
      server.on('*', async (hit) => {
        const chosen = await choose(hit, hit.method === 'PATCH' ? parts().indexOf(hit) + 1 : undefined);
        return !chosen || typeof chosen === 'string' ? tus.forward(hit, chosen) : chosen;
      });
    script(() => {});
    await use({
      ...tus,
      parts,
      script,
      bytesSent: () => parts().reduce((sum, { bytes }) => sum + (bytes?.length ?? 0), 0),
    });
    tus.close();
  },
});
