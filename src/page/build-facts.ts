import type { BuildFacts } from '../protocol/messages.js';
import { absolute } from './channel.js';

/** Defined by the Vite plugin. */
declare const __STEADYFETCH__: BuildFacts | undefined;

const AT_ROOT = '/steadyfetch-sw.js';

/** Where the worker and the list of files are. Only in the page does it show whether a full URL is a CDN's. */
export function buildFacts(): BuildFacts {
  const facts = typeof __STEADYFETCH__ === 'object' ? __STEADYFETCH__ : { worker: AT_ROOT };
  if (!facts.worker.includes('//')) return facts;
  const folder = new URL('.', absolute(facts.worker));
  // A worker must come from the page's own origin, and stores only that origin's files.
  if (folder.origin !== location.origin) return { worker: AT_ROOT };
  return location.href.startsWith(folder.href) ? facts : { ...facts, worker: AT_ROOT };
}
