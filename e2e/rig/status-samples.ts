// The samples of docs/gaps.md that show the status, compiled as an app's build would.
import { readFileSync } from 'node:fs';
import { compile } from 'svelte/compiler';
import { transformWithOxc } from 'vite';

const docs = readFileSync(new URL('../../docs/gaps.md', import.meta.url), 'utf8');

function firstIn(language: string): string {
  const sample = new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``).exec(docs)?.[1];
  if (!sample) throw new Error(`docs/gaps.md has no ${language} sample.`);
  return sample;
}

const transformed = async (language: string): Promise<string> =>
  (await transformWithOxc(firstIn(language), `sample.${language}`)).code;

export const banner = await transformed('ts');

/** Each defines the component `Status`. */
export const react = await transformed('jsx');
export const svelte = (generate: 'client' | 'server'): string =>
  compile(firstIn('svelte'), { name: 'Status', generate }).js.code;
