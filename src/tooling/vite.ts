import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Plugin, ResolvedConfig } from 'vite';
import { checkOptions } from '../config/check.js';
import { MANIFEST_FILE, manifestOf } from './manifest.js';
import { builtWorker, WORKER_FILE } from './worker-file.js';

export interface PluginOptions {
  /** The build's files that `offline` leaves out of its precache, by name, as in `/\.mp4$/`. Default: none. */
  exclude?: RegExp;
}

function pathOf(base: string): string {
  const path = new URL(base, 'http://localhost').pathname;
  return path.endsWith('/') ? path : `${path}/`;
}

/** What `register` needs to know of this run of Vite. */
function factsFor(base: string, isDev: boolean): { worker: string; dev?: boolean; manifest?: string } {
  if (isDev) return { worker: pathOf(base) + WORKER_FILE, dev: true };
  // The files are on a CDN. A worker must come from the page's own origin, and stores only that origin's files.
  if (/^(https?:)?\/\//.test(base)) return { worker: `/${WORKER_FILE}` };
  const folder = base === '' || base === './' ? './' : pathOf(base);
  return { worker: folder + WORKER_FILE, manifest: folder + MANIFEST_FILE };
}

/** Serves the worker in dev, emits it in builds with the list of files for `offline`, and tells `register` where. */
export function steadyfetch(options: PluginOptions = {}): Plugin {
  checkOptions<PluginOptions>(options, { exclude: ['a RegExp', (value) => value instanceof RegExp] });
  let config: ResolvedConfig;
  /** A file of that name in the public folder wins, so that `init --remove` works here too. */
  const hasOwnWorker = (): boolean => !!config.publicDir && existsSync(join(config.publicDir, WORKER_FILE));

  return {
    name: 'steadyfetch',
    config: {
      // Another plugin may set `base`.
      order: 'post',
      // In dev Vite makes this a global, so it also reaches the pre-bundled page module.
      handler: ({ base = '/' }, { command }) => ({
        define: { __STEADYFETCH__: JSON.stringify(factsFor(base, command === 'serve')) },
      }),
    },
    configResolved: (resolved) => void (config = resolved),
    configureServer({ middlewares }) {
      middlewares.use((request, response, next) => {
        const [path] = (request.originalUrl ?? request.url ?? '').split('?');
        if (path !== pathOf(config.base) + WORKER_FILE || hasOwnWorker()) return next();
        for (const [name, value] of Object.entries(config.server.headers ?? {})) response.setHeader(name, value ?? '');
        response.writeHead(200, { 'content-type': 'text/javascript', 'cache-control': 'no-cache' });
        response.end(builtWorker('worker.js'));
      });
    },
    generateBundle: {
      // By then Vite has added its pages and styles, and dropped its empty chunks.
      order: 'post',
      handler(_, bundle) {
        if ((this.environment?.config ?? config).build.ssr) return;
        const source = manifestOf(Object.values(bundle), options.exclude);
        this.emitFile({ type: 'asset', fileName: MANIFEST_FILE, source });
        if (!hasOwnWorker()) this.emitFile({ type: 'asset', fileName: WORKER_FILE, source: builtWorker('worker.js') });
      },
    },
  };
}
