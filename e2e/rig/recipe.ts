// Runs a sample of the manual in a page, so that the two cannot drift apart.
import { readFileSync } from 'node:fs';
import { transformWithOxc } from 'vite';
import { script, type Server } from './server.js';
import type { Tab } from './tab.js';

/** Loads the first sample under this heading as a module. The page has its exports in `recipe`. */
export async function runRecipe(server: Server, tab: Tab, page: string, heading: string): Promise<void> {
  const [, section = ''] = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8').split(
    `## ${heading}\n`,
  );
  const sample = /```ts\n([^]*?)```/.exec(section)?.[1];
  if (!sample) throw new Error(`docs/${page} has no sample under "${heading}".`);
  const { code } = await transformWithOxc(sample.replace("'steadyfetch'", "'/steadyfetch.js'"), 'recipe.ts');
  server.on('/recipe.js', script(code));
  await tab.run(async () => {
    window.steady = ((await app.load('/steadyfetch.js')) as typeof steadyfetch).steady;
    window.recipe = await app.load('/recipe.js');
  });
}
