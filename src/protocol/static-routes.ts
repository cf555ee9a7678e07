// Chromium hands a request that the worker does not answer back to its page to send, and a page that is leaving may
// be gone by then. A static route keeps a request from the worker altogether. It sees a request's method, mode and URL
// but not `keepalive`, and is fixed at installation. So the page adds what only it knows, as a fragment.
import type { Config, RequestOptions } from '../core/config/options.js';

/** As a fragment, sends a request straight to the network. */
export const TO_NETWORK = 'steadyfetch1-network';
/** As a fragment, shows the worker a request that a static route would keep from it. So does a tag. */
export const TO_WORKER = 'steadyfetch1-worker';

const takingOptions = ({ outbox, bypass }: RequestOptions): RequestOptions => ({ outbox, bypass });

/** The options that decide whether a beacon is taken. */
export const beaconRules = (config: Config): Config => ({
  ...takingOptions(config),
  routes: config.routes?.map((route) => ({ match: route.match, methods: route.methods, ...takingOptions(route) })),
});
