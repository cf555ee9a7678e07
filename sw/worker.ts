// The prebuilt worker, with every feature.
import * as featuresInPage from '../src/features/index.js';
import { runPrebuilt } from './core/prebuilt.js';
import * as features from './features/index.js';

runPrebuilt(features, featuresInPage);
