/** Absent in Node. */
export const pageOrigin = (): string | undefined => globalThis.location?.origin;

export const pageUrl = (): string | undefined => globalThis.document?.baseURI ?? globalThis.location?.href;
