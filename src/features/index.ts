// The list of the features that run in any host. sw/features/index.ts adds those that need a worker.
import { builtIn } from '../core/plugins/extensions.js';
import { cacheFeature } from './cache/index.js';
import { compressFeature } from './compress/index.js';
import { dedupeFeature } from './dedupe/index.js';
import { mirrorsFeature } from './mirrors/index.js';
import { resumeFeature } from './resume/index.js';
import { signInFeature } from './sign-in/index.js';

export const cache = /* @__PURE__ */ builtIn(cacheFeature);
export const compress = /* @__PURE__ */ builtIn(compressFeature);
export const dedupe = /* @__PURE__ */ builtIn(dedupeFeature);
export const mirrors = /* @__PURE__ */ builtIn(mirrorsFeature);
export const resume = /* @__PURE__ */ builtIn(resumeFeature);
export const signIn = /* @__PURE__ */ builtIn(signInFeature);
