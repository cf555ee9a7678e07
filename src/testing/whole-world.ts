// The test worlds, with every feature that runs in any host.
import { featuresOf } from '../core/plugins/extensions.js';
import * as everyFeature from '../features/index.js';
import * as client from './client.js';
import * as gapWorld from './gap-world.js';
import * as world from './world.js';

const features = featuresOf(everyFeature);

export const createClient: typeof client.createClient = (config, given) =>
  client.createClient(config, { features, ...given });
export const createWorld: typeof world.createWorld = (config, given) =>
  world.createWorld(config, { features, ...given });
export const createGapWorld: typeof gapWorld.createGapWorld = (config, given) =>
  gapWorld.createGapWorld(config, { features, ...given });
