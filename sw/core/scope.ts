export const scope = globalThis as unknown as ServiceWorkerGlobalScope;
