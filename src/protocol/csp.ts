/** For each policy in a header, the sources under the first of these directives that it has; `undefined` for no limit. */
export const sourcesFor = (header: string, ...wanted: string[]): (string[] | undefined)[] =>
  header.split(',').map((policy) => {
    // Only in a path does letter case count.
    const lowered = policy.replace(/(?<=^|[\s;])([a-z]+:\/\/)?[^\s;/]+/gi, (start) => start.toLowerCase());
    const directives = lowered.split(';').map((text) => text.trim().split(/\s+/));
    const named = (name: string): string[] | undefined => directives.find(([first]) => first === name)?.slice(1);
    return [...wanted, 'default-src'].map(named).find(Boolean);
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

/** The directives that govern a request's destination, the most specific first. */
function directivesFor(destination: string): string[] {
  if (/worker$/.test(destination)) return ['worker-src', 'child-src', 'script-src'];
  if (destination === 'style') return ['style-src-elem', 'style-src'];
  if (destination === 'image') return ['img-src'];
  if (/^(font|manifest)$/.test(destination)) return [`${destination}-src`];
  return destination === 'json' ? ['connect-src'] : ['script-src-elem', 'script-src'];
}

/** The sources from which a page under this policy may load such a file, and to which a worker may not connect. */
export function sourcesBeyondReach(header: string, destination: string): string[] {
  const loadable = sourcesFor(header, ...directivesFor(destination));
  return sourcesFor(header, 'connect-src').flatMap((connectable, index) => {
    if (!connectable || connectable.includes('*')) return [];
    const listed = new Set(connectable);
    // A nonce, a hash and 'strict-dynamic' allow any host, but only for code: listing them for connections does nothing.
    const allowsAnyHost = (source: string): boolean => /^'(nonce-|sha\d+-|strict-dynamic')/.test(source);
    const isBeyond = (source: string): boolean =>
      allowsAnyHost(source)
        ? /^(script|style)$|worklet$/.test(destination)
        : !listed.has(source) && !/^('|data:|blob:)/.test(source);
    return loadable[index]?.filter(isBeyond) ?? ['*'];
  });
}
