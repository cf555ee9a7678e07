import type { CacheStats } from 'steadyfetch';
import { element, find, setText } from '../shared/dom.js';
import { isFromCache } from './trace.js';
import type { Visit } from './visit.js';

export function showCacheStats({ entries, bytes, hits, misses }: CacheStats): void {
  const texts = { entries, bytes: `${Math.round(bytes / 1000)} kB`, hits, misses };
  for (const [name, text] of Object.entries(texts)) setText(find(`#cache-${name}`), `${text}`);
}

export function showCacheAnswers({ traces }: Visit): void {
  const paths = [...traces].filter(([, trace]) => isFromCache(trace)).map(([path]) => path);
  find('#cache-answers').replaceChildren(...paths.map((path) => element('li', {}, path)));
  setText(find('#cache-summary'), `The cache answered ${paths.length || 'none'} of this load’s requests.`);
}
