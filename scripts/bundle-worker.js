// Bundles a worker from the built package, as an app would.
import { build } from 'esbuild';
import { root } from './shell.js';

/** The core with these exports of `steadyfetch/plugins`. */
export async function bundleWorker(plugins, options) {
  const contents = `
    import { install } from 'steadyfetch/sw/core';
    import { ${plugins} } from 'steadyfetch/plugins';
    install({ plugins: [${plugins.map((name) => `${name}()`)}] });`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    bundle: true,
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}
