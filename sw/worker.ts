// The prebuilt worker. Its options come from its URL and from the page.
import { takeCharge } from './lifecycle/lifecycle.js';

takeCharge({});
