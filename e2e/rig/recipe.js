// Runs a sample of the manual in a page, so that the two cannot drift apart.
import { readFileSync } from 'node:fs';
import { transformWithOxc } from 'vite';
import { script } from './server.js';

/** Loads the first sample under this heading as a module. The page has its exports in `recipe`. */
export async function runRecipe(server, tab, page, heading) {
  const [, section] = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8').split(`## ${heading}\n`);
  const [, sample] = /```ts\n([^]*?)```/.exec(section);
  const { code } = await transformWithOxc(sample.replace("'steadyfetch'", "'/steadyfetch.js'"), 'recipe.ts');
  server.on('/recipe.js', script(code));
  await tab.run(async () => {
    window.steady = (await import('/steadyfetch.js')).steady;
    window.recipe = await import('/recipe.js');
  });
}
