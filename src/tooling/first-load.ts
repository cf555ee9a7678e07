/** A browser looks for the charset only in a page's first kilobyte, so the script goes after that. */
const PLACES = [/<meta\s[^>]*charset[^>]*>/i, /<head(\s[^>]*)?>/i, /<html(\s[^>]*)?>/i, /<!doctype[^>]*>/i];

/** Puts the script inline, ahead of all that the page fetches. */
export function withInlineScript(html: string, code: string): string {
  const markup = html.replace(/<!--[^]*?-->/g, (comment) => ' '.repeat(comment.length));
  const [beforeFiles = ''] = markup.split(/<(?:script|link)\b/i, 1);
  const place = PLACES.map((pattern) => pattern.exec(beforeFiles)).find(Boolean);
  const at = place ? place.index + place[0].length : 0;
  return `${html.slice(0, at)}<script>${code}</script>${html.slice(at)}`;
}
