// An ESLint rule: imports run one way, from the hosts down to `core`, and never in a circle. Types count too.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { root } from './shell.js';

/** A file imports from its own folder, and from the layers before its own. */
const LAYERS = [
  ['src/core/'],
  ['src/http/', 'src/config/'],
  ['src/network/', 'src/cache/', 'src/sign-in/'],
  ['src/policies/'],
  ['src/pipeline.ts'],
  ['src/protocol/', 'src/listeners.ts', 'src/system.ts'],
  ['src/page/', 'src/standalone/', 'src/tooling/', 'sw/'],
  ['src/index.ts', 'src/fetch.ts'],
];
const WORKER_ENTRIES = ['sw/index.ts', 'sw/worker.ts', 'sw/removal-worker.ts'];

const nameOf = (path) => relative(root, path).replaceAll('\\', '/');
const targetOf = (file, specifier) => nameOf(resolve(root, dirname(file), specifier.replace(/\.js$/, '.ts')));
const partOf = (file) => LAYERS.flat().find((part) => file.startsWith(part));
const layerOf = (part) => LAYERS.findIndex((parts) => parts.includes(part));

const importsByFile = new Map();

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const source = existsSync(resolve(root, file)) ? readFileSync(resolve(root, file), 'utf8') : '';
    const found = [...source.matchAll(/ from '(\.[^']+)';$/gm)].map(([, specifier]) => targetOf(file, specifier));
    importsByFile.set(file, found);
  }
  return importsByFile.get(file);
}

/** The files by which `from` imports `to`, if it does. */
function pathBetween(from, to, seen = new Set()) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const rest = pathBetween(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

function faultOf(file, target) {
  const [own, other] = [file, target].map(partOf);
  if (!own || !other) return `${own ? target : file} is in no layer. Add its folder to scripts/one-way-imports.js.`;
  if (own !== other && layerOf(other) >= layerOf(own)) return `${own} may not import ${other}. Pass in what it needs.`;
  if (own === 'src/policies/' && other === own)
    return 'No policy knows another. Move what they share to a lower layer.';
  if (target === 'sw/runtime.ts' && !WORKER_ENTRIES.includes(file))
    return 'Only the entries import sw/runtime.ts. Declare what this file needs, and have the runtime pass it.';
  const circle = pathBetween(target, file);
  return circle && `This import closes a circle: ${[file, ...circle].join(' > ')}.`;
}

export const oneWayImports = {
  meta: { type: 'problem', schema: [] },
  create: (context) => ({
    'ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression'({ source }) {
      if (!source?.value?.startsWith('.')) return;
      const file = nameOf(context.filename);
      const message = faultOf(file, targetOf(file, source.value));
      if (message) context.report({ node: source, message });
    },
  }),
};
