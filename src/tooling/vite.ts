import type { HtmlTagDescriptor, Plugin, ResolvedConfig, UserConfig } from 'vite';
import { checkOptions, either, objectOf, registerRules, type Rule } from '../core/config/check.js';
import type { RegisterOptions } from '../core/config/options.js';
import { missingPlugin } from '../core/config/plugin-options.js';
import { SteadyError } from '../core/error.js';
import { buildWorker, PLUGIN_NAME, type WorkerScript } from './build-worker.js';
import { devWorker } from './dev-worker.js';
import { declareFacts, declareRelativeFacts, FACTS, factsFor, isRelative, pathOf, readsFacts } from './facts.js';
import { withInlineScript } from './first-load.js';
import { isHashed, MANIFEST_FILE, manifestOf } from './manifest.js';
import { sourceOf } from './source-of.js';
import { checkWorkerChoice, hasPublicWorker, ownEntry, workerRule } from './worker-choice.js';
import { builtFile, builtWorker, WORKER_FILE } from './worker-file.js';

export interface PluginOptions {
  /** The build's files that `offline` leaves out of its precache, by name, as in `/\.mp4$/`. Default: none. */
  exclude?: RegExp;
  /** Puts `first-load.js` into each built HTML page, which loads it again if a first visit's files fail. Default: `false`. */
  firstLoad?: boolean;
  /** Adds the inspector to each HTML page of the dev server, and never to a build. Default: `false`. */
  inspect?: boolean;
  /** Calls `register`, with these options if any, before the first module of each HTML page. Default: `false`. */
  register?: boolean | Omit<RegisterOptions, 'logger' | 'auth'>;
  /**
   * `'core'` deploys the worker with no feature. A path from Vite's `root`, as in `'./sw.ts'`, builds your own worker.
   * Default: the worker with every feature.
   */
  worker?: 'core' | (string & {});
}

/** The module that makes the call. The HTML only names it, so no option's text can be taken for markup. */
const REGISTER_URL = '/@steadyfetch/register';
const REGISTER_ID = '\0steadyfetch-register';

const INSPECT_URL = '/@steadyfetch/inspect';
const INSPECT_ID = '\0steadyfetch-inspect';

const moduleAt = (src: string): HtmlTagDescriptor => ({
  tag: 'script',
  attrs: { type: 'module', src },
  injectTo: 'head-prepend',
});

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

/** The build of a server or of a Web Worker gets no worker and no manifest. */
const buildsPages = ({ command, build, isWorker }: ResolvedConfig): boolean =>
  command === 'build' && !build.ssr && !isWorker;

function refuseFeatures(register: RegisterOptions): void {
  const missing = missingPlugin(register, []);
  if (!missing) return;
  const [problem] = missing.message.split('\nFix: ');
  throw new SteadyError(
    missing.code,
    `${problem} Vite was told to deploy the core alone, by worker: 'core'.`,
    `Set worker to a file of your own, as in './sw.ts'. ${missing.fix}`,
  );
}

/** Serves the worker in dev, emits it in builds with the list of files for `offline`, and tells `register` where. */
export function steadyfetch(options: PluginOptions = {}): Plugin {
  checkOptions<PluginOptions>(options, {
    exclude: ['a RegExp', (value) => value instanceof RegExp],
    firstLoad: either(true, false),
    inspect: either(true, false),
    register: either(true, false, objectOf({ ...registerRules, logger: NO_LOGGER, auth: NO_AUTH })),
    worker: workerRule,
  });
  const { firstLoad, inspect, register, worker } = options;
  if (worker === 'core' && typeof register === 'object') refuseFeatures(register);
  const prebuilt = (): WorkerScript => ({ code: builtWorker(worker === 'core' ? 'core' : 'whole') });
  let written: UserConfig;
  let ownScript: WorkerScript | undefined;
  let config: ResolvedConfig;
  let isModuleFormat = true;
  /** A Web Worker has a build of its own, whose files reach the app's as assets with no history. */
  const hashedForWorkers = new Set<string>();
  const workerWatcher: Plugin = {
    name: `${PLUGIN_NAME}:web-workers`,
    generateBundle(_, bundle) {
      for (const output of Object.values(bundle)) if (isHashed(output)) hashedForWorkers.add(output.fileName);
    },
  };

  return {
    name: PLUGIN_NAME,
    config: {
      // Another plugin may set `base`.
      order: 'post',
      handler(userConfig, { command }) {
        const { base = '/', optimizeDeps } = (written = userConfig);
        return {
          worker: { plugins: () => [workerWatcher] },
          // Otherwise they come from `transform` or `intro`.
          ...(command === 'build' &&
            !isRelative(base) && { define: { [FACTS]: JSON.stringify(factsFor(base, false)) } }),
          // Vite's scan sees neither the added module nor SvelteKit's hooks, and would reload the page on finding the import.
          ...(!optimizeDeps?.exclude?.includes('steadyfetch') && {
            optimizeDeps: { include: ['steadyfetch', ...(inspect ? ['steadyfetch/inspect'] : [])] },
          }),
        };
      },
    },
    // Listed in `worker.plugins` too, this plugin is also given the config of each Web Worker.
    configResolved: (resolved) => void (config = resolved.isWorker ? (config ?? resolved) : resolved),
    transformIndexHtml: {
      // Before Vite collects the page's modules.
      order: 'pre',
      handler: (html) => ({
        // In dev a module that fails is a mistake to be shown.
        html:
          firstLoad && config.command === 'build' ? withInlineScript(html, builtFile('first-load.js').trim()) : html,
        tags: [inspect && config.command === 'serve' && INSPECT_URL, register && REGISTER_URL].flatMap((url) =>
          url ? moduleAt(url) : [],
        ),
      }),
    },
    resolveId: (id) => (id === REGISTER_URL ? REGISTER_ID : id === INSPECT_URL ? INSPECT_ID : undefined),
    load(id) {
      if (id === INSPECT_ID) return "import { inspect } from 'steadyfetch/inspect';\ninspect({ open: false });\n";
      if (id !== REGISTER_ID) return undefined;
      return `import { register } from 'steadyfetch';\nregister(${register === true ? '' : sourceOf(register)});\n`;
    },
    // In dev `define` only has Vite's client set a global, and Astro runs a page's own scripts before that client.
    transform: (code) =>
      config.command === 'serve' && readsFacts(code)
        ? { code: `${code}\n${declareFacts(factsFor(config.base, true))}`, map: null }
        : undefined,
    configureServer(server) {
      checkWorkerChoice(worker, config);
      const entry = ownEntry(worker, config);
      const app = { resolved: server.environments?.client.config ?? config, written };
      const current = entry ? devWorker(entry, app, server) : async (): Promise<string> => prebuilt().code;
      server.middlewares.use((request, response, next) => {
        const [path] = (request.originalUrl ?? request.url ?? '').split('?');
        if (path !== pathOf(config.base) + WORKER_FILE || hasPublicWorker(config)) return next();
        for (const [name, value] of Object.entries(config.server.headers ?? {})) response.setHeader(name, value ?? '');
        const answer = (status: number, type: string, body: string): void =>
          void response
            .writeHead(status, { 'content-type': `${type}; charset=utf-8`, 'cache-control': 'no-cache' })
            .end(body);
        current().then(
          (code) => answer(200, 'text/javascript', code),
          // The browser then keeps the worker that it has, and on a first visit `register` goes on trying.
          (error: Error) => answer(500, 'text/plain', error.message),
        );
      });
    },
    async buildStart() {
      const resolved = this.environment?.config ?? config;
      if (!buildsPages(resolved)) return;
      checkWorkerChoice(worker, config);
      const entry = ownEntry(worker, config);
      if (!entry || hasPublicWorker(config)) return;
      const files = new Set([entry]);
      try {
        ownScript = await buildWorker(entry, { resolved, written }, (file) => files.add(file));
      } finally {
        // After a failure too, so that `--watch` sees the repair.
        for (const file of files) this.addWatchFile(file);
      }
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
        if (!buildsPages(this.environment?.config ?? config)) return;
        // Under a relative base the page finds its files only from its own folder.
        const mayBeSinglePage = config.appType === 'spa' && !config.base.startsWith('.');
        const source = manifestOf(Object.values(bundle), options.exclude, mayBeSinglePage, hashedForWorkers);
        this.emitFile({ type: 'asset', fileName: MANIFEST_FILE, source });
        if (hasPublicWorker(config)) return;
        const { code, map } = ownScript ?? prebuilt();
        this.emitFile({ type: 'asset', fileName: WORKER_FILE, source: code });
        if (map) this.emitFile({ type: 'asset', fileName: `${WORKER_FILE}.map`, source: map });
      },
    },
  };
}
