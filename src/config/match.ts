import type { Match } from './options.js';

export type UrlTest = (url: URL) => boolean;

const decoded = (text: string): string => {
  try {
    return decodeURI(text);
  } catch {
    return text;
  }
};

/** With no `home`, as in Node, a path glob covers every origin. */
export function urlTest(match: Match, home?: string): UrlTest {
  // Unlike test(), search() keeps no state between calls for a global or sticky RegExp.
  if (typeof match !== 'string') return (url) => url.href.search(match) >= 0;

  const isFullUrl = /^https?:/.test(match);
  const source = decoded(match).replace(/\/\*\*(?=\/)|\*\*|[^\w/]/g, (token) => {
    if (token === '/**') return '(?:/.*)?';
    if (token === '**') return '.*';
    return token === '*' ? '[^/]*' : `\\${token}`;
  });
  const pattern = new RegExp(`^${source}$`);
  return (url) =>
    isFullUrl
      ? pattern.test(url.origin + decoded(url.pathname))
      : (!home || url.origin === home) && pattern.test(decoded(url.pathname));
}
