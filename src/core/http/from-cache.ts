/** Whether the body came from steadyfetch's cache, with or without a 304 from the server. */
export const fromCache = (response: Response): boolean =>
  /(^|, )steadyfetch; [^,]+$/.test(response.headers.get('cache-status') ?? '');
