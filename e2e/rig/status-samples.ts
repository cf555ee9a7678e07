// The samples of docs/gaps.md that show the status, compiled as an app's build would.
import { readFileSync } from 'node:fs';
import { compile } from 'svelte/compiler';
import { transformWithOxc } from 'vite';

const docs = readFileSync(new URL('../../docs/gaps.md', import.meta.url), 'utf8');
const firstIn = (language) => new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``).exec(docs)[1];
const transformed = async (language) => (await transformWithOxc(firstIn(language), `sample.${language}`)).code;

export const banner = await transformed('ts');

/** Each defines the component `Status`. */
export const react = await transformed('jsx');
export const svelte = (generate) => compile(firstIn('svelte'), { name: 'Status', generate }).js.code;
