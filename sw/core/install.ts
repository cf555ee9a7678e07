// `install` and `createHandler`, given a list of features.
import { checkOptions, configRules } from '../../src/core/config/check.js';
import type { Config } from '../../src/core/config/options.js';
import { missingPlugin } from '../../src/core/config/plugin-options.js';
import { pluginsRule } from '../../src/core/plugins/check.js';
import { type FeatureList, featuresOf, namesOf } from '../../src/core/plugins/extensions.js';
import { hooksOf } from '../../src/core/plugins/hooks.js';
import type { WorkerConfig } from './config.js';
import type { WorkerExtensions } from './feature.js';
import { listen, takeCharge } from './lifecycle/lifecycle.js';
import { planNavigations, watchForCompany } from './navigations/preload.js';
import type { Handler } from './requests/handler.js';
import { createRuntime } from './runtime.js';

function checked(list: FeatureList, given: WorkerConfig): [Config, WorkerExtensions] {
  checkOptions<WorkerConfig>(given, { ...configRules, plugins: pluginsRule });
  const { plugins, ...config } = given;
  const extensions: WorkerExtensions = { features: featuresOf(list, plugins), hooks: hooksOf(plugins) };
  const missing = missingPlugin(config, namesOf(extensions.features));
  if (missing) throw missing;
  return [config, extensions];
}

export function installWith(list: FeatureList, given: WorkerConfig): void {
  const [config, extensions] = checked(list, given);
  // A page that can have no worker loads the worker file as a plain script.
  if ('document' in globalThis) return;
  const plan = planNavigations(config, { isAlone: () => isAlone(), hasHooks: !!extensions.hooks });
  takeCharge(() => createRuntime(config, extensions, plan), plan, config);
  const isAlone = watchForCompany();
}

export function handlerWith(list: FeatureList, given: WorkerConfig): Handler {
  const [config, extensions] = checked(list, given);
  const plan = planNavigations(config, { isAlone: () => false, hasHooks: !!extensions.hooks });
  return listen(() => createRuntime(config, extensions, plan), plan, false);
}
