// Module hooks by which Node 20 loads the rig, which is TypeScript and is imported by `.js` names.
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { transformWithOxc } from 'vite';

const RIG = new URL('../rig/', import.meta.url).href;

export function resolve(specifier, context, next) {
  const isInRig = specifier.startsWith('.') && new URL(specifier, context.parentURL).href.startsWith(RIG);
  return next(isInRig ? specifier.replace(/\.js$/, '.ts') : specifier, context);
}

export async function load(url, context, next) {
  if (!url.startsWith(RIG)) return next(url, context);
  const path = fileURLToPath(url);
  const { code } = await transformWithOxc(await readFile(path, 'utf8'), path);
  return { format: 'module', source: code, shortCircuit: true };
}
