// The prebuilt worker. Its options come from its URL and from the page.
import type { InPageOffer } from '../src/protocol/in-page.js';
import { runInPage } from './core/in-page.js';
import { takeCharge, turnOffNavigationPreload } from './core/lifecycle/lifecycle.js';
import { createRuntime } from './core/runtime.js';

const { document } = globalThis as { document?: { currentScript: InPageOffer } };

if (document) document.currentScript.steadyfetch1 = runInPage;
else {
  takeCharge(() => createRuntime({}));
  turnOffNavigationPreload();
}
