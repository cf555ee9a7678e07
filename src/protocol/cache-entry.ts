export type StoredBody = ArrayBuffer | Blob;

/** All that is known of a stored response but its body. This is a stored format: see docs/storage.md. */
export interface Entry {
  /** The lookup key followed by `variant`. */
  id: string;
  /** Without the query parameters that `ignoreQuery` named. */
  url: string;
  /** Present if it was stored under `ignoreQuery`: that option, and the URL that was asked for. */
  ignoring?: { names: true | readonly string[]; askedUrl: string };
  /** The request headers that the response varies on. */
  vary: string[];
  /** A hash of their values. */
  variant: string;
  status: number;
  statusText: string;
  headers: [string, string][];
  receivedAt: number;
  /** In ms, when it was received. */
  initialAge: number;
  size: number;
  /** Absent from a pinned entry, which is never evicted. */
  usedAt?: number;
  /** Of a pinned entry: the hash that the build gives the file, or else the build's version. */
  revision?: string;
}

export interface Usage {
  entries: number;
  bytes: number;
}

// An id reads "<url> <partition> <variant>", or "!<url> " if pinned. A URL has no spaces, and starts with "http".
export const ALL_UNPINNED = 'http';
export const ALL_PINNED = '!';
