export const scope = globalThis as unknown as ServiceWorkerGlobalScope;

/** Safari, and every browser on iOS. Chromium names WebKit too. */
export const isWebKit = /^(?!.*Chrome\/).*AppleWebKit/.test(globalThis.navigator?.userAgent);
