import type { Call } from '../call.js';

/** Whether the browser's own cache could have given this answer without asking the server. */
export function mayBeFromBrowserCache({ request, cacheMode = request.cache }: Call, response: Response): boolean {
  if (!/^(GET|HEAD)$/.test(request.method) || /^(no-|reload)/.test(cacheMode)) return false;
  if (cacheMode !== 'default' || !response.status) return true;
  const { headers } = response;
  const directives = headers.get('cache-control') ?? '';
  if (/no-cache|no-store/i.test(directives)) return false;
  if (/max-age|stale-while/i.test(directives)) return /(max-age|revalidate)="?0*[1-9]/i.test(directives);
  return headers.has('expires') || headers.has('last-modified');
}
