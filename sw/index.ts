// `steadyfetch/sw`: the worker with every feature.
import type { WorkerConfig } from './core/config.js';
import { handlerWith, installWith } from './core/install.js';
import type { Handler } from './core/requests/handler.js';
import * as features from './features/index.js';

export type { Config, RequestOptions, Route } from '../src/core/config/options.js';
export { type ErrorCode, SteadyError } from '../src/core/error.js';
export type { AttemptContext, Next, Plugin, RequestContext } from '../src/core/plugins/types.js';
export type { Handler, WorkerConfig };

/**
 * Makes a worker of your own handle requests. Call it at the top level of the worker's script. A new version of the
 * worker then takes over as soon as that cuts no request.
 */
export const install = (config: WorkerConfig = {}): void => installWith(features, config);

/** Gives `{ match, handle }` for a router. Call it once, at the top level. When to take over stays your decision. */
export const createHandler = (config: WorkerConfig = {}): Handler => handlerWith(features, config);
