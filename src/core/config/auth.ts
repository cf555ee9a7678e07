import { type UrlTest, urlTest } from './match.js';
import type { AuthOptions } from './options.js';

/** `auth` without its function, which cannot leave its page. */
export type AuthScope = Omit<AuthOptions, 'refresh'>;

export interface AuthRules {
  covers: UrlTest;
  /** Whether it covers every URL of an origin if it covers one. */
  coversWholeOrigins: boolean;
  refuses(url: string, status?: number): boolean;
}

const WHOLE_ORIGINS = /^(\*|(https?:\/\/[^/]+)?(\/\*\*)?)$/i;

export function authRules({ match = '/**', statuses = [401] }: AuthScope, home?: string): AuthRules {
  const covers = urlTest(match, home);
  return {
    covers,
    coversWholeOrigins: typeof match === 'string' && WHOLE_ORIGINS.test(match),
    refuses: (url, status = 0) => statuses.includes(status) && covers(new URL(url)),
  };
}
