/** For each policy in a header, the sources that it allows under a directive; `undefined` where it sets no limit. */
export const sourcesFor = (header: string, directive: string): (string[] | undefined)[] =>
  header.split(',').map((policy) => {
    // Only in a path does letter case count.
    const lowered = policy.replace(/(?<=^|[\s;])([a-z]+:\/\/)?[^\s;/]+/gi, (start) => start.toLowerCase());
    const directives = lowered.split(';').map((text) => text.trim().split(/\s+/));
    const named = (name: string): string[] | undefined => directives.find(([first]) => first === name)?.slice(1);
    return named(directive) ?? named('default-src');
  });

function covers(source: string, url: URL, home: string): boolean {
  if (source === "'self'") return url.origin === home;
  const scheme = url.protocol;
  if (source === '*' || source === scheme) return true;
  const [, name, port, path = '/'] = /^([^/:]+)(?::(\d+|\*))?(\/.*)?$/.exec(source.replace(`${scheme}//`, '')) ?? [];
  if (!name) return false;
  const usualPort = scheme === 'https:' ? '443' : '80';
  return (
    (name[0] === '*' ? url.hostname.endsWith(name.slice(1)) : url.hostname === name) &&
    (port === '*' || (port ?? usualPort) === (url.port || usualPort)) &&
    (path.endsWith('/') ? url.pathname.startsWith(path) : url.pathname === path)
  );
}

/** Whether a worker served with this Content-Security-Policy may fetch the URL. */
export const mayConnect = (header: string, url: URL, home: string): boolean =>
  sourcesFor(header, 'connect-src').every((sources) => sources?.some((source) => covers(source, url, home)) ?? true);
