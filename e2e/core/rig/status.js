// What the core's status tests share with those of features.
import { build } from 'vite';
import { expect, script } from '../../rig/index.js';

export const expectShown = (tab, text) =>
  expect.poll(() => tab.run(() => document.querySelector('[role=status]')?.textContent)).toBe(text);

/** Bundles a module with its framework. The library stays the page's own copy. */
export async function bundle(code) {
  const entry = new URL('sample.js', import.meta.url).pathname;
  const { output } = await build({
    configFile: false,
    logLevel: 'error',
    plugins: [
      { name: 'sample', resolveId: (id) => (id === entry ? id : null), load: (id) => (id === entry ? code : null) },
    ],
    build: {
      write: false,
      minify: false,
      rolldownOptions: {
        input: entry,
        external: ['steadyfetch'],
        output: { paths: { steadyfetch: '/steadyfetch.js' } },
      },
    },
  });
  return script(output[0].code);
}
