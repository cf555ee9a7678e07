export const scope = globalThis as unknown as ServiceWorkerGlobalScope;

const agent = globalThis.navigator?.userAgent;
export const isChromium = /Chrome\//.test(agent);
/** Safari, and every browser on iOS. Chromium names WebKit too. */
export const isWebKit = !isChromium && /AppleWebKit/.test(agent);
