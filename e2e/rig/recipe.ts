// Runs a sample of the manual in a page, so that the two cannot drift apart.
import { readFileSync } from 'node:fs';
import { transformWithOxc } from 'vite';
import { script, type Server } from './server.js';
import type { Tab } from './tab.js';

const DOCS = new URL('../../docs/', import.meta.url);

/** The first sample under this heading, as JavaScript for a test page. `page` is in docs/, or a whole path. */
export async function sampleUnder(page: string, heading: string): Promise<string> {
  const [, section = ''] = readFileSync(new URL(page, DOCS), 'utf8').split(`## ${heading}\n`);
  const sample = /```ts\n([^]*?)```/.exec(section)?.[1];
  if (!sample) throw new Error(`${page} has no sample under "${heading}".`);
  const served = sample.replace(/'(steadyfetch(?:\/inspect|\/report)?)'/g, "'/$1.js'");
  return (await transformWithOxc(served, 'recipe.ts')).code;
}

/** Loads that sample as a module. The page has its exports in `recipe`. */
export async function runRecipe(server: Server, tab: Tab, page: string, heading: string): Promise<void> {
  server.on('/recipe.js', script(await sampleUnder(page, heading)));
  await tab.run(async () => {
    window.steady = ((await app.load('/steadyfetch.js')) as typeof steadyfetch).steady;
    window.recipe = await app.load('/recipe.js');
  });
}
