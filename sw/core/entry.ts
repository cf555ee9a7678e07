// What the worker's entries share. They differ only in their list of features.
import { checkOptions, configRules } from '../../src/core/config/check.js';
import type { Config } from '../../src/core/config/options.js';
import { missingPlugin } from '../../src/core/config/plugin-options.js';
import { extensionsOf, type FeatureList, namesOf, pluginsRule } from '../../src/core/plugins/extensions.js';
import type { InPageOffer } from '../../src/protocol/in-page.js';
import type { WorkerConfig } from './config.js';
import type { WorkerExtensions } from './feature.js';
import { runInPage } from './in-page.js';
import { listen, type Running, takeCharge, turnOffNavigationPreload } from './lifecycle/lifecycle.js';
import type { Handler } from './requests/handler.js';
import { createRuntime } from './runtime.js';

/** A page that can have no worker loads the worker file as a plain script. */
const { document } = globalThis as { document?: { currentScript: InPageOffer } };

/** Checks the options now, and gives the function that builds the worker at its first event. */
function prepare(features: FeatureList, given: WorkerConfig): [build: () => Running, config: Config] {
  checkOptions<WorkerConfig>(given, { ...configRules, plugins: pluginsRule });
  const { plugins, ...config } = given;
  const extensions: WorkerExtensions = extensionsOf(features, plugins);
  const missing = missingPlugin(config, namesOf(extensions));
  if (missing) throw missing;
  return [() => createRuntime(config, extensions), config];
}

export function installWith(features: FeatureList, config: WorkerConfig): void {
  const prepared = prepare(features, config);
  if (!document) takeCharge(...prepared);
}

export const handlerWith = (features: FeatureList, config: WorkerConfig): Handler =>
  listen(prepare(features, config)[0], false);

/** A prebuilt worker's options come from its URL and from the page, which has checked them. */
export function runPrebuilt(features: FeatureList, featuresInPage: FeatureList): void {
  if (document) document.currentScript.steadyfetch1 = (needs) => runInPage(featuresInPage, needs);
  else {
    takeCharge(() => createRuntime({}, extensionsOf(features)));
    turnOffNavigationPreload();
  }
}
