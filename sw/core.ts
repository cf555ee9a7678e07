// `steadyfetch/sw/core`: the worker with no feature but those in `plugins`.
import type { WorkerConfig } from './core/config.js';
import { handlerWith, installWith } from './core/install.js';
import type { Handler } from './core/requests/handler.js';

export type { Config, RequestOptions, Route } from '../src/core/config/options.js';
export { type ErrorCode, SteadyError } from '../src/core/error.js';
export type { AttemptContext, Next, Plugin, RequestContext } from '../src/core/plugins/types.js';
export type { Handler, WorkerConfig };

/** `install` of `steadyfetch/sw`, with only the features that `plugins` lists. */
export const install = (config: WorkerConfig = {}): void => installWith({}, config);

/** `createHandler` of `steadyfetch/sw`, with only the features that `plugins` lists. */
export const createHandler = (config: WorkerConfig = {}): Handler => handlerWith({}, config);
