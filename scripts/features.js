// Reads from the source which features there are, and what each needs.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './shell.js';

const HOMES = ['src/features', 'sw/features'];
export const LISTS = HOMES.map((home) => `${home}/index.ts`);

/** The folder name of the feature that a path from the root lies in. */
export const featureAt = (path) => /^(?:src|sw)\/features\/([^/]+)\//.exec(path)?.[1];

/** As `steadyfetch/plugins` exports it. */
export const exportOf = (feature) => feature.replace(/-(.)/g, (_, letter) => letter.toUpperCase());

const foldersIn = (home) =>
  readdirSync(join(root, home), { withFileTypes: true }).flatMap((entry) => (entry.isDirectory() ? entry.name : []));

export const allFeatures = () => [...new Set(HOMES.flatMap(foldersIn))].sort();

export function needsOf(feature) {
  const sources = HOMES.map((home) => join(root, home, feature, 'index.ts')).filter(existsSync);
  const listed = sources.flatMap(
    (path) => /\bneeds: \[(.*?)\]/s.exec(readFileSync(path, 'utf8'))?.[1].match(/\w+/g) ?? [],
  );
  return allFeatures().filter((other) => listed.includes(`${exportOf(other)}Feature`));
}
