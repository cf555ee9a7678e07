// The list of the worker's features. One that is named here takes the place of its half that runs in any host.
import { builtIn } from '../../src/core/plugins/extensions.js';
import type { Plugin } from '../../src/core/plugins/types.js';
import { cacheFeature } from './cache/index.js';
import { offlineFeature } from './offline/index.js';
import { outboxFeature } from './outbox/index.js';
import { signInFeature } from './sign-in/index.js';
import { tusFeature } from './tus/index.js';

export * from '../../src/features/index.js';
export const cache: () => Plugin = /* @__PURE__ */ builtIn(cacheFeature);
export const offline: () => Plugin = /* @__PURE__ */ builtIn(offlineFeature);
export const outbox: () => Plugin = /* @__PURE__ */ builtIn(outboxFeature);
export const signIn: () => Plugin = /* @__PURE__ */ builtIn(signInFeature);
export const tus: () => Plugin = /* @__PURE__ */ builtIn(tusFeature);
