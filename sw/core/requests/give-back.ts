// For a request that the worker had to take before it could know that it has no answer of its own.

/** Only a redirect makes it the browser's again. A `fetch` would notice one, and WebKit refuses one to another origin. */
export const isRedirectedBack = ({ destination, url }: Request): boolean =>
  !!destination && url.startsWith(`${location.origin}/`);

export const giveBack = async (request: Request): Promise<Response> =>
  isRedirectedBack(request) ? Response.redirect(request.url, 307) : fetch(request);
