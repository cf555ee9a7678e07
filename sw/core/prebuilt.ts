// A prebuilt worker's options come from its URL and from the page, which has checked them.
import { type FeatureList, featuresOf } from '../../src/core/plugins/extensions.js';
import type { InPageOffer } from '../../src/protocol/in-page.js';
import { runInPage } from './in-page.js';
import { takeCharge } from './lifecycle/lifecycle.js';
import { planNavigations } from './navigations/preload.js';
import { createRuntime } from './runtime.js';

export function runPrebuilt(features: FeatureList, featuresInPage: FeatureList): void {
  const { document } = globalThis as { document?: { currentScript: InPageOffer } };
  // A page that can have no worker loads the worker file as a plain script.
  if (document) document.currentScript.steadyfetch1 = (needs) => runInPage(featuresInPage, needs);
  else {
    const plan = planNavigations({}, { isAlone: () => true });
    takeCharge(() => createRuntime({}, { features: featuresOf(features) }, plan), plan);
  }
}
