/** For each policy in a header, the sources that it allows under a directive; `undefined` where it sets no limit. */
export const sourcesFor = (header: string, directive: string): (string[] | undefined)[] =>
  header
    .toLowerCase()
    .split(',')
    .map((policy) => {
      const directives = policy.split(';').map((text) => text.trim().split(/\s+/));
      const named = (name: string): string[] | undefined => directives.find(([first]) => first === name)?.slice(1);
      return named(directive) ?? named('default-src');
    });

/** A source with a path does not count: it allows only part of an origin. */
function covers(source: string, url: URL, home: string): boolean {
  if (source === "'self'") return url.origin === home;
  const scheme = url.protocol;
  const host = source.replace(`${scheme}//`, '').replace(/\/$/, '');
  const [name = '', port = ''] = host.split(':');
  const isSameHost = name[0] === '*' ? url.hostname.endsWith(name.slice(1)) : url.hostname === name;
  return source === '*' || source === scheme || (isSameHost && (port === '*' || port === url.port));
}

/** Whether a worker served with this Content-Security-Policy may fetch from the URL's origin. */
export const mayConnect = (header: string, url: URL, home: string): boolean =>
  sourcesFor(header, 'connect-src').every((sources) => sources?.some((source) => covers(source, url, home)) ?? true);
