// `steadyfetch/plugins`: each feature, for the `plugins` of `steadyfetch/sw/core`.
export { type ErrorCode, SteadyError } from '../src/core/error.js';
export type { AttemptContext, Next, Plugin, RequestContext } from '../src/core/plugins/types.js';
export * from './features/index.js';
