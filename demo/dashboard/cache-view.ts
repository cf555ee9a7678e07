import type { CacheStats } from 'steadyfetch';
import { isFromCache } from '../../src/inspect/sends.js';
import { element, find, setText } from '../shared/dom.js';
import type { Visit } from './visit.js';

export function showCacheStats({ entries, bytes, hits, misses }: CacheStats): void {
  const texts = { entries, bytes: `${Math.round(bytes / 1000)} kB`, hits, misses };
  for (const [name, text] of Object.entries(texts)) setText(find(`#cache-${name}`), `${text}`);
}

export function showCacheAnswers({ traces, isForgotten }: Visit): void {
  const paths = [...traces].filter(([, trace]) => !isForgotten && isFromCache(trace)).map(([path]) => path);
  find('#cache-answers').replaceChildren(...paths.map((path) => element('li', {}, path)));
  const answered = `The cache answered ${paths.length || 'none'} of this load’s requests.`;
  setText(find('#cache-summary'), isForgotten ? 'The products are forgotten.' : answered);
}
