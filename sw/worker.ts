// The prebuilt worker. Its options come from its URL and from the page.
import type { InPageOffer } from '../src/protocol/in-page.js';
import { runInPage } from './in-page.js';
import { takeCharge, turnOffNavigationPreload } from './lifecycle/lifecycle.js';
import { createRuntime } from './runtime.js';

const { document } = globalThis as { document?: { currentScript: InPageOffer } };

if (document) document.currentScript.steadyfetch1 = runInPage;
else {
  takeCharge(() => createRuntime({}));
  turnOffNavigationPreload();
}
