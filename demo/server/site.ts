import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build, type Rolldown } from 'vite';
import type { Role } from '../shared/roles.js';
import type { Reply } from './http.js';

/** Each origin's static files, by path. */
export type Site = Record<Role, Map<string, Reply>>;

const inDemo = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));
const file = (path: string, type: string): Reply => ({ type, body: readFileSync(inDemo(path), 'utf8') });

/** Bundles the demo in memory. The library is left out of the bundle, and served from dist/ as it is published. */
export async function buildSite(): Promise<Site> {
  const { output } = (await build({
    root: inDemo('.'),
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    build: {
      write: false,
      minify: false,
      target: 'es2022',
      rolldownOptions: {
        input: { dashboard: 'dashboard/main.ts', plain: 'shop/plain.ts', protected: 'shop/protected.ts' },
        external: ['steadyfetch'],
        output: { entryFileNames: '[name].js', chunkFileNames: '[name].js', paths: { steadyfetch: '/steadyfetch.js' } },
      },
    },
  })) as Rolldown.RolldownOutput;

  function filesOf(role: Role, folder: string): Map<string, Reply> {
    const files = new Map([
      ['/', file(`${folder}/index.html`, 'text/html')],
      ['/style.css', file(`${folder}/style.css`, 'text/css')],
    ]);
    for (const chunk of output) {
      if (chunk.type !== 'chunk' || (chunk.isEntry && chunk.name !== role)) continue;
      files.set(chunk.isEntry ? '/main.js' : `/${chunk.fileName}`, { type: 'text/javascript', body: chunk.code });
    }
    if (role === 'plain') return files;
    return files
      .set('/steadyfetch.js', file('../dist/index.js', 'text/javascript'))
      .set('/steadyfetch-sw.js', file('../dist/worker.js', 'text/javascript'));
  }

  return {
    dashboard: filesOf('dashboard', 'dashboard'),
    plain: filesOf('plain', 'shop'),
    protected: filesOf('protected', 'shop'),
  };
}
