// The prebuilt worker with no feature, which `steadyfetch init --core` deploys.
import { runPrebuilt } from './core/prebuilt.js';

runPrebuilt({}, {});
