import type { Config } from '../../src/core/config/options.js';
import type { WithPlugins } from '../../src/core/plugins/types.js';

/** The options of `install` and `createHandler`. */
export interface WorkerConfig extends Config, WithPlugins {}
