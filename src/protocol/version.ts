/** The release that this page module or worker was built from. A test holds it equal to package.json's. */
export const VERSION = '0.2.0';

export const isOlder = (version: string, than: string): boolean =>
  version.localeCompare(than, 'en', { numeric: true }) < 0;
