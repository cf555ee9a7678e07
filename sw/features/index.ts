// The list of the worker's features. One that is named here takes the place of its half that runs in any host.
import { builtIn } from '../../src/core/plugins/extensions.js';
import { cacheFeature } from './cache/index.js';
import { offlineFeature } from './offline/index.js';
import { outboxFeature } from './outbox/index.js';
import { signInFeature } from './sign-in/index.js';

export * from '../../src/features/index.js';
export const cache = /* @__PURE__ */ builtIn(cacheFeature);
export const offline = /* @__PURE__ */ builtIn(offlineFeature);
export const outbox = /* @__PURE__ */ builtIn(outboxFeature);
export const signIn = /* @__PURE__ */ builtIn(signInFeature);
