import { checkOptions, configRules } from '../src/core/config/check.js';
import type { Config } from '../src/core/config/options.js';
import { listen, takeCharge } from './core/lifecycle/lifecycle.js';
import type { Handler } from './core/requests/handler.js';
import { createRuntime } from './core/runtime.js';

export type { Config, RequestOptions, Route } from '../src/core/config/options.js';
export type { Handler };

/**
 * Makes a worker of your own handle requests. Call it at the top level of the worker's script. A new version of the
 * worker then takes over as soon as that cuts no request.
 */
export function install(config: Config = {}): void {
  checkOptions(config, configRules);
  takeCharge(() => createRuntime(config), config);
}

/** Gives `{ match, handle }` for a router. Call it once, at the top level. When to take over stays your decision. */
export function createHandler(config: Config = {}): Handler {
  checkOptions(config, configRules);
  return listen(() => createRuntime(config), false);
}
