/** Whether `name` fits a pattern in which `*` is any text. Each piece takes its first place, so none is tried twice. */
function fits(name: string, pattern: string): boolean {
  const [first = '', ...pieces] = pattern.split('*');
  const last = pieces.pop();
  if (last === undefined) return name === first;
  if (!name.startsWith(first)) return false;
  let end = first.length;
  for (const piece of pieces) {
    const start = name.indexOf(piece, end);
    if (start < 0) return false;
    end = start + piece.length;
  }
  return name.slice(end).endsWith(last);
}

/** As a server reads it. The "&" keeps a leading "?" in the name. */
const nameOf = (parameter: string): string => [...new URLSearchParams(`&${parameter}`).keys()][0] ?? '';

/** The URL without the query parameters of these names, or with no query. The others keep their bytes and order. */
export function withoutParameters(url: string, names: true | readonly string[]): string {
  const [, path, query, fragment] = /^([^?#]*)(?:\?([^#]*))?(.*)/s.exec(url)!;
  if (query === undefined) return url;
  const isKept = (parameter: string): boolean => {
    const name = nameOf(parameter);
    return names !== true && !names.some((pattern) => fits(name, pattern));
  };
  const kept = query.split('&').filter(isKept);
  return `${path}${kept.length ? '?' : ''}${kept.join('&')}${fragment}`;
}
