// Each feature can be deleted from the source, and an app that does not import it ships none of it.
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { bundleWorker } from '../../scripts/bundle-worker.js';
import { allFeatures, exportOf, featureAt, LISTS, needsOf } from '../../scripts/features.js';
import { root } from '../../scripts/shell.js';

const FEATURES = allFeatures();
const ENTRIES = [
  'src/index.ts',
  'src/fetch.ts',
  'sw/index.ts',
  'sw/core.ts',
  'sw/plugins.ts',
  'sw/worker.ts',
  'sw/core-worker.ts',
  'sw/removal-worker.ts',
];

const withDependents = (feature) => FEATURES.filter((other) => other === feature || needsOf(other).includes(feature));

/** Builds every entry as if these features' folders, and their lines in the lists, were deleted. Gives those left. */
async function buildWithout(deleted) {
  const names = deleted.map((feature) => `${exportOf(feature)}Feature`);
  const deleting = ({ path }) => {
    const file = relative(root, path);
    if (deleted.includes(featureAt(file))) throw new Error(`${file} is still imported.`);
    if (!LISTS.includes(file)) return undefined;
    const lines = readFileSync(path, 'utf8').split('\n');
    return { loader: 'ts', contents: lines.filter((line) => !names.some((name) => line.includes(name))).join('\n') };
  };
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: ENTRIES,
    outdir: 'unwritten',
    bundle: true,
    write: false,
    metafile: true,
    logLevel: 'silent',
    plugins: [{ name: 'deleting', setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, deleting) }],
  });
  return [...new Set(Object.keys(metafile.inputs).flatMap((file) => featureAt(file) ?? []))].sort();
}

const TOP_LEVEL = /^(?:export )?(?:async |var |let |const |class |function\*? )+([\w$]+)/gm;
const declaredIn = (code) => [...code.matchAll(TOP_LEVEL)].map(([, name]) => name);

/** By top-level name, the feature that declares it. A name that two features, or the core too, have is left out. */
function ownersOfNames() {
  const files = ['src', 'sw']
    .flatMap((top) => readdirSync(join(root, top), { recursive: true }).map((file) => `${top}/${file}`))
    .filter((file) => /(?<!\.test)\.ts$/.test(file));
  const owners = new Map();
  for (const file of files) {
    const owner = featureAt(file);
    for (const name of declaredIn(readFileSync(join(root, file), 'utf8')))
      owners.set(name, owners.has(name) && owners.get(name) !== owner ? undefined : owner);
  }
  return owners;
}

async function featuresShippedWith(features) {
  const owners = ownersOfNames();
  const names = declaredIn(await bundleWorker(features.map(exportOf), { format: 'esm' }));
  const shipped = names.filter((name) => owners.get(name));
  return Object.fromEntries(shipped.map((name) => [owners.get(name), name]));
}

const someCodeOf = (features) => Object.fromEntries(features.map((feature) => [feature, expect.any(String)]));

describe.each(FEATURES)('%s', (feature) => {
  const others = FEATURES.filter((other) => !withDependents(feature).includes(other));

  test('can be deleted, with what needs it, and the rest builds', async () => {
    expect(await buildWithout(withDependents(feature))).toEqual(others);
  });

  test('is not in a worker that imports all the others', async () => {
    expect(await featuresShippedWith(others)).toEqual(someCodeOf(others));
  });

  test('brings only what it needs', async () => {
    expect(await featuresShippedWith([feature])).toEqual(someCodeOf([feature, ...needsOf(feature)]));
  });
});

test('the core builds with no feature, and ships none', async () => {
  expect([await buildWithout(FEATURES), await featuresShippedWith([])]).toEqual([[], {}]);
});

test('a feature cannot be deleted from under one that needs it', async () => {
  await expect(buildWithout(['cache'])).rejects.toThrow('is still imported');
});
