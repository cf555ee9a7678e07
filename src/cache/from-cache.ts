/** Whether steadyfetch's cache answered. */
export const fromCache = (response: Response): boolean =>
  /steadyfetch; hit$/.test(response.headers.get('cache-status') ?? '');
