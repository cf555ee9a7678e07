// What `register` needs to know of a run of Vite: where the worker and the manifest are.
import { posix } from 'node:path';
import type { BuildFacts } from '../protocol/messages.js';
import { MANIFEST_FILE } from './manifest.js';
import { WORKER_FILE } from './worker-file.js';

/** The name by which the page module reads them. */
export const FACTS = '__STEADYFETCH__';

export const readsFacts = (code: string | null): boolean => !!code?.includes(`typeof ${FACTS}`);

export const declareFacts = (facts: BuildFacts): string => `var ${FACTS} = ${JSON.stringify(facts)};`;

export const isRelative = (base: string): boolean => base === '' || base === './';

export function pathOf(base: string): string {
  const path = new URL(base, 'http://localhost').pathname;
  return path.endsWith('/') ? path : `${path}/`;
}

export function factsFor(base: string, isDev: boolean): BuildFacts {
  if (isDev) return { worker: pathOf(base) + WORKER_FILE, dev: true };
  const origin = /^(https?:)?\/\/[^/]+/.exec(base)?.[0] ?? '';
  const folder = isRelative(base) ? './' : origin + pathOf(base);
  return { worker: folder + WORKER_FILE, manifest: folder + MANIFEST_FILE };
}

/**
 * The facts under a relative base, which SvelteKit also uses, as a statement. A page may lie at any depth, so only a
 * module's own URL tells where the build is. A page outside that folder, or with no module, looks beside itself.
 */
export function declareRelativeFacts(moduleFile?: string): string {
  if (!moduleFile) return declareFacts(factsFor('./', false));
  const besidePage = JSON.stringify(factsFor('./', false));
  const toRoot = `${posix.relative(`/${posix.dirname(moduleFile)}`, '/') || '.'}/`;
  const inFolder = `{ worker: folder + '${WORKER_FILE}', manifest: folder + '${MANIFEST_FILE}' }`;
  const choose = `function (folder) { return typeof location === 'object' && location.href.startsWith(folder) ? ${inFolder} : ${besidePage}; }`;
  return `var ${FACTS} = (${choose})(new URL('${toRoot}', import.meta.url).href);`;
}
