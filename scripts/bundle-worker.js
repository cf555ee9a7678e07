// Bundles a worker from the built package, as an app would.
import { build } from 'esbuild';
import { root } from './shell.js';

/** The core with these exports of `steadyfetch/plugins`, and the source of any plugins of the app's own. */
export async function bundleWorker(plugins, options, ...own) {
  const contents = `
    import { install } from 'steadyfetch/sw/core';
    import { ${plugins} } from 'steadyfetch/plugins';
    install({ plugins: [${[...plugins.map((name) => `${name}()`), ...own]}] });`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    bundle: true,
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}
