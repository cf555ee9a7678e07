// An ESLint rule: imports run one way, from the entries down to the core, and never in a circle. Types count too.
// The core imports no feature, and a feature imports only the core and the features that it `needs`.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { featureAt, LISTS, needsOf } from './features.js';
import { root } from './shell.js';

/** A file imports from its own folder, and from the layers before its own. */
const LAYERS = [
  ['src/core/'],
  ['src/core/http/', 'src/core/config/'],
  ['src/core/network/', 'src/core/identity/run-refresh.ts'],
  ['src/protocol/', 'src/core/identity/auth.ts', 'src/listeners.ts', 'src/system.ts'],
  ['src/core/feature'],
  ['src/core/policies/', 'src/core/plugins/'],
  ['src/core/pipeline.ts'],
  ['src/features/', 'src/page/', 'src/tooling/', 'sw/core/'],
  ['src/standalone/', 'src/inspect/', 'src/report/', 'sw/features/'],
  ['src/index.ts', 'src/fetch.ts', 'src/first-load.ts', 'sw/'],
];
/** These hosts are apart from each other, whatever their layers. */
const HOSTS = ['src/page/', 'src/tooling/', 'src/standalone/', 'sw/'];

const nameOf = (path) => relative(root, path).replaceAll('\\', '/');
const targetOf = (file, specifier) => nameOf(resolve(root, dirname(file), specifier.replace(/\.js$/, '.ts')));
const longestFirst = LAYERS.flat().toSorted((a, b) => b.length - a.length);
const partOf = (file) => longestFirst.find((part) => file.startsWith(part));
const hostOf = (file) => HOSTS.find((host) => file.startsWith(host));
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

function featureFaultOf(file, target) {
  const [own, other] = [file, target].map(featureAt);
  if (own && LISTS.includes(target)) return `The feature ${own} may not import the list of features.`;
  if (!other || own === other || LISTS.includes(file)) return undefined;
  if (!own) return `Only a list of features imports the feature ${other}. Give it a place in a Parts interface.`;
  return needsOf(own).includes(other) ? undefined : `The feature ${own} imports ${other}, which is not in its needs.`;
}

function faultOf(file, target) {
  const [own, other] = [file, target].map(partOf);
  if (!own || !other) return `${own ? target : file} is in no layer. Add its folder to scripts/one-way-imports.js.`;
  const featureFault = featureFaultOf(file, target);
  if (featureFault) return featureFault;
  const crossesHosts = hostOf(file) && hostOf(target) && hostOf(file) !== hostOf(target);
  if (crossesHosts || (own !== other && layerOf(other) >= layerOf(own)))
    return `${own} may not import ${other}. Pass in what it needs.`;
  if (own === 'src/core/policies/' && other === own)
    return 'No policy knows another. Move what they share to a lower layer.';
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
