// `install` and `createHandler`, given a list of features.
import { checkOptions, configRules } from '../../src/core/config/check.js';
import type { Config } from '../../src/core/config/options.js';
import { missingPlugin } from '../../src/core/config/plugin-options.js';
import { pluginsRule } from '../../src/core/plugins/check.js';
import { type FeatureList, featuresOf, namesOf } from '../../src/core/plugins/extensions.js';
import { hooksOf } from '../../src/core/plugins/hooks.js';
import type { WorkerConfig } from './config.js';
import type { WorkerExtensions } from './feature.js';
import { listen, type Running, takeCharge } from './lifecycle/lifecycle.js';
import type { Handler } from './requests/handler.js';
import { createRuntime } from './runtime.js';

/** Checks the options now, and gives the function that builds the worker at its first event. */
function prepare(list: FeatureList, given: WorkerConfig): [build: () => Running, config: Config] {
  checkOptions<WorkerConfig>(given, { ...configRules, plugins: pluginsRule });
  const { plugins, ...config } = given;
  const extensions: WorkerExtensions = { features: featuresOf(list, plugins), hooks: hooksOf(plugins) };
  const missing = missingPlugin(config, namesOf(extensions.features));
  if (missing) throw missing;
  return [() => createRuntime(config, extensions), config];
}

export function installWith(list: FeatureList, config: WorkerConfig): void {
  const prepared = prepare(list, config);
  // A page that can have no worker loads the worker file as a plain script.
  if (!('document' in globalThis)) takeCharge(...prepared);
}

export const handlerWith = (list: FeatureList, config: WorkerConfig): Handler =>
  listen(prepare(list, config)[0], false);
