import { operationInUrl } from './operation.js';

/** Any segment with a digit counts as an id, but for versions such as `v2`. An extension stays. */
export function endpointOf(method: string, url: URL): string {
  const path = url.pathname.replace(/[^/]+/g, (segment) => {
    const [, name = '', extension = ''] = /^(.*?)(\.[a-z]\w{1,4})?$/i.exec(segment)!;
    return /\d/.test(name) && !/^v\d+$/.test(name) ? `*${extension}` : segment;
  });
  return `${method} ${url.origin}${path.slice(0, 200)}${operationInUrl(url)}`;
}
