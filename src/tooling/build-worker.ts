// Builds an app's own worker into one classic script, by a second run of Vite.
import { isAbsolute } from 'node:path';
// By name, since the build of this package replaces `process.env.NODE_ENV`.
import { env as environment } from 'node:process';
import { stripVTControlCharacters } from 'node:util';
import type { InlineConfig, Plugin, PluginOption, ResolvedConfig, Rollup, UserConfig } from 'vite';
import { WORKER_FILE } from './worker-file.js';

export const PLUGIN_NAME = 'steadyfetch';

export interface AppConfig {
  resolved: ResolvedConfig;
  /** As the app and its plugins wrote it, for the settings that Vite resolves into another form. */
  written: UserConfig;
}

export interface WorkerScript {
  code: string;
  /** A source map to put beside it. */
  map?: string;
}

/** A bundler's own stand-in for `import.meta.url` in a classic script needs a document. */
const OWN_URL = 'self.location.href';

/** An app may give workers its whole list of plugins, and ours would then start this build again without end. */
async function withoutOurs(option: PluginOption): Promise<PluginOption> {
  const plugin = await option;
  if (Array.isArray(plugin)) return Promise.all(plugin.map(withoutOurs));
  return plugin && 'name' in plugin && plugin.name === PLUGIN_NAME ? false : plugin;
}

const helper = (onRead: (file: string) => void): Plugin & { resolveImportMeta(name: string): unknown } => ({
  name: `${PLUGIN_NAME}:worker`,
  enforce: 'pre',
  load(id) {
    const [file = ''] = id.split('?');
    if (isAbsolute(file)) onRead(file);
  },
  resolveImportMeta: (name) => (name === 'url' ? OWN_URL : null),
});

function configFor(entry: string, { resolved, written }: AppConfig, isRolldown: boolean): InlineConfig {
  const { root, mode, env, envDir, envPrefix, resolve, define, build } = resolved;
  const isDev = resolved.command === 'serve';
  const minify = !isDev && build.minify;
  const [output] = [build.rollupOptions.output].flat();
  return {
    // The app's plugins are made for its pages, and are in the middle of their own run.
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    customLogger: { ...resolved.logger, info() {}, error() {} },
    root,
    mode,
    base: env.BASE_URL,
    envDir,
    envPrefix,
    resolve,
    assetsInclude: written.assetsInclude,
    esbuild: written.esbuild,
    define: {
      // Library mode leaves these two to a later bundler, and here there is none.
      'process.env': '{}',
      'process.env.NODE_ENV': JSON.stringify(environment.NODE_ENV ?? mode),
      // Rolldown has no `resolveImportMeta`.
      ...(isRolldown && { 'import.meta.url': OWN_URL }),
      ...define,
    },
    build: {
      // Library mode inlines assets, and adds no code that needs a document.
      lib: { entry, formats: ['iife'], name: 'worker', fileName: () => WORKER_FILE, cssFileName: 'unused' },
      write: false,
      emptyOutDir: false,
      reportCompressedSize: false,
      // The paths in a source map start here.
      outDir: isDev ? root : build.outDir,
      target: build.target,
      minify,
      terserOptions: minify === 'terser' ? build.terserOptions : undefined,
      sourcemap: (isDev || !!build.sourcemap) && 'hidden',
      rollupOptions: {
        output: { exports: 'named', ...(!isDev && output?.minify !== undefined && { minify: output.minify }) },
      },
    },
  };
}

/**
 * A page that can have no worker loads the worker file as a plain script. The app's code must not run there, where its
 * `message` listener, for one, would hear any other site.
 */
const onlyInWorker = (code: string): string =>
  `if (typeof document === 'undefined') (function () { 'use strict';\n${code}\n})();\n`;

function scriptOf(chunk: Rollup.OutputChunk, sourcemap: ResolvedConfig['build']['sourcemap']): WorkerScript {
  const code = onlyInWorker(chunk.code);
  if (!chunk.map) return { code };
  // The code has moved down by one line.
  const map = JSON.stringify({ ...JSON.parse(chunk.map.toString()), mappings: `;${chunk.map.mappings}` });
  const linkedTo = (url: string): string => `${code}//# sourceMappingURL=${url}\n`;
  if (sourcemap === 'inline')
    return { code: linkedTo(`data:application/json;base64,${Buffer.from(map).toString('base64')}`) };
  return { code: sourcemap === 'hidden' ? code : linkedTo(`${WORKER_FILE}.map`), map };
}

function onlyChunkOf({ output: [chunk, ...others] }: Rollup.RollupOutput): Rollup.OutputChunk {
  // A module that is shared with the pages may import styles, which mean nothing to a worker.
  const needed = others.map(({ fileName }) => fileName).filter((name) => !/\.(map|css)$/.test(name));
  if (!needed.length) return chunk;
  throw new Error(
    `A worker is one script, but it needs ${needed.join(', ')} too. Put such files in the public folder.`,
  );
}

/** Some versions of Vite put the file and the faulty lines into the message, and others beside it. */
function reasonOf({ message, id = '', frame = '' }: Rollup.RollupError): string {
  const parts = [message, ...[id, frame].filter((part) => !message.includes(part))];
  return stripVTControlCharacters(parts.join('\n')).trim();
}

/** `onRead` is told of each source file just before it is read, so also of those of a build that fails. */
export async function buildWorker(
  entry: string,
  app: AppConfig,
  onRead: (file: string) => void,
): Promise<WorkerScript> {
  const { resolved, written } = app;
  try {
    const vite = await import('vite');
    const plugins = [helper(onRead), await withoutOurs(written.worker?.plugins?.())];
    const built = await vite.build({ ...configFor(entry, app, 'rolldownVersion' in vite), plugins });
    const [bundle] = [built].flat() as Rollup.RollupOutput[];
    return scriptOf(onlyChunkOf(bundle!), resolved.command === 'serve' ? 'inline' : resolved.build.sourcemap);
  } catch (error) {
    throw new Error(`steadyfetch could not build the worker ${entry}:\n${reasonOf(error as Rollup.RollupError)}`);
  }
}
