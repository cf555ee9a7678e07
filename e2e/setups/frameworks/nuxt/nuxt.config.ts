export default defineNuxtConfig({
  compatibilityDate: '2025-07-15',
  devtools: { enabled: false },
  // The Vite server that renders pages would open a WebSocket on every interface, which nothing uses.
  vite: { $server: { server: { ws: false } } },
});
