import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Plugin, ResolvedConfig } from 'vite';
import { checkOptions, either, objectOf, registerRules, type Rule } from '../core/config/check.js';
import type { RegisterOptions } from '../core/config/options.js';
import { SteadyError } from '../core/error.js';
import { declareFacts, declareRelativeFacts, FACTS, factsFor, isRelative, pathOf, readsFacts } from './facts.js';
import { MANIFEST_FILE, manifestOf } from './manifest.js';
import { sourceOf } from './source-of.js';
import { builtWorker, WORKER_FILE } from './worker-file.js';

export interface PluginOptions {
  /** The build's files that `offline` leaves out of its precache, by name, as in `/\.mp4$/`. Default: none. */
  exclude?: RegExp;
  /** Calls `register`, with these options if any, before the first module of each HTML page. Default: `false`. */
  register?: boolean | Omit<RegisterOptions, 'logger' | 'auth'>;
}

/** The module that makes the call. The HTML only names it, so no option's text can be taken for markup. */
const REGISTER_URL = '/@steadyfetch/register';
const REGISTER_ID = '\0steadyfetch-register';

const NO_LOGGER: Rule = [
  "left out, since a function cannot be passed to the page: there, use steady.on('*')",
  () => false,
];

const NO_AUTH: Rule = [
  'left out',
  () => {
    throw new SteadyError(
      'invalid-option',
      'register.auth holds a function, and the plugin cannot pass one to the page.',
      "Drop the plugin's register option, and call register({ auth }) in your app's first module.",
    );
  },
];

/** Serves the worker in dev, emits it in builds with the list of files for `offline`, and tells `register` where. */
export function steadyfetch(options: PluginOptions = {}): Plugin {
  checkOptions<PluginOptions>(options, {
    exclude: ['a RegExp', (value) => value instanceof RegExp],
    register: either(true, false, objectOf({ ...registerRules, logger: NO_LOGGER, auth: NO_AUTH })),
  });
  const { register } = options;
  let config: ResolvedConfig;
  let isModuleFormat = true;
  /** A file of that name in the public folder wins, so that `init --remove` works here too. */
  const hasOwnWorker = (): boolean => !!config.publicDir && existsSync(join(config.publicDir, WORKER_FILE));

  return {
    name: 'steadyfetch',
    config: {
      // Another plugin may set `base`.
      order: 'post',
      handler: ({ base = '/', optimizeDeps }, { command }) => ({
        // Otherwise they come from `transform` or `intro`.
        ...(command === 'build' && !isRelative(base) && { define: { [FACTS]: JSON.stringify(factsFor(base, false)) } }),
        // Vite's scan sees neither the added module nor SvelteKit's hooks, and would reload the page on finding the import.
        ...(!optimizeDeps?.exclude?.includes('steadyfetch') && { optimizeDeps: { include: ['steadyfetch'] } }),
      }),
    },
    configResolved: (resolved) => void (config = resolved),
    transformIndexHtml: {
      // Before Vite collects the page's modules.
      order: 'pre',
      handler: () =>
        register ? [{ tag: 'script', attrs: { type: 'module', src: REGISTER_URL }, injectTo: 'head-prepend' }] : [],
    },
    resolveId: (id) => (id === REGISTER_URL ? REGISTER_ID : undefined),
    load: (id) =>
      id === REGISTER_ID
        ? `import { register } from 'steadyfetch';\nregister(${register === true ? '' : sourceOf(register)});\n`
        : undefined,
    // In dev `define` only has Vite's client set a global, and Astro runs a page's own scripts before that client.
    transform: (code) =>
      config.command === 'serve' && readsFacts(code)
        ? { code: `${code}\n${declareFacts(factsFor(config.base, true))}`, map: null }
        : undefined,
    configureServer({ middlewares }) {
      middlewares.use((request, response, next) => {
        const [path] = (request.originalUrl ?? request.url ?? '').split('?');
        if (path !== pathOf(config.base) + WORKER_FILE || hasOwnWorker()) return next();
        for (const [name, value] of Object.entries(config.server.headers ?? {})) response.setHeader(name, value ?? '');
        response.writeHead(200, { 'content-type': 'text/javascript', 'cache-control': 'no-cache' });
        response.end(builtWorker('worker.js'));
      });
    },
    renderStart: ({ format }) => void (isModuleFormat = format === 'es'),
    intro: ({ fileName, modules }) =>
      isRelative(config.base) && Object.values(modules).some(({ code }) => readsFacts(code))
        ? declareRelativeFacts(isModuleFormat ? fileName : undefined)
        : '',
    generateBundle: {
      // By then Vite has added its pages and styles, and dropped its empty chunks.
      order: 'post',
      handler(_, bundle) {
        if ((this.environment?.config ?? config).build.ssr) return;
        // Under a relative base the page finds its files only from its own folder.
        const mayBeSinglePage = config.appType === 'spa' && !config.base.startsWith('.');
        const source = manifestOf(Object.values(bundle), options.exclude, mayBeSinglePage);
        this.emitFile({ type: 'asset', fileName: MANIFEST_FILE, source });
        if (!hasOwnWorker()) this.emitFile({ type: 'asset', fileName: WORKER_FILE, source: builtWorker('worker.js') });
      },
    },
  };
}
