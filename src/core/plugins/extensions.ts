// What a pipeline is extended by: built-in features, and the app's own steps.
import type { Policy } from '../call.js';
import { SteadyError } from '../error.js';
import type { Core, Feature, Parts } from '../feature.js';
import type { Plugin } from './types.js';

/** Known to every copy of this module. */
const FEATURE = Symbol.for('steadyfetch.feature');

/** The app's own steps, as policies. */
export type Hooks = (core: Core, holdBody: Policy) => { request?: Policy; attempt?: Policy };

export interface Extensions<Given = Core, Made extends Parts = Parts> {
  /** Each after those that it needs. */
  features: Feature<Given, Made>[];
  /** Passed in, so that a prebuilt worker, which can have none, has no code for them. */
  hooks?: Hooks;
}

/** What a list of features exports, by name. */
export type FeatureList = Record<string, () => Plugin>;

/** A feature as the app sees it: a name, and nothing to rely on. */
export const builtIn =
  (feature: Feature<never>): (() => Plugin) =>
  (...given: unknown[]) => {
    const { name } = feature;
    if (!given.length) return { name, [FEATURE]: feature };
    throw new SteadyError('invalid-option', `${name}() takes no options.`, 'Give them to register() or install().');
  };

export const featureOf = <Given, Made extends Parts>(plugin: Plugin): Feature<Given, Made> | undefined =>
  (plugin as { [FEATURE]?: Feature<Given, Made> })[FEATURE];

/** Those of the list, those among `plugins`, and all that they need. Of two with one name, the first counts. */
export function featuresOf<Given = Core, Made extends Parts = Parts>(
  list: FeatureList,
  plugins: readonly Plugin[] = [],
): Feature<Given, Made>[] {
  const features = new Map<string, Feature<Given, Made>>();
  function add(feature?: Feature<Given, Made>): void {
    if (!feature || features.has(feature.name)) return;
    for (const needed of feature.needs ?? []) add(needed as Feature<Given, Made>);
    features.set(feature.name, feature);
  }
  for (const plugin of [...Object.values(list).map((make) => make()), ...plugins]) add(featureOf(plugin));
  return [...features.values()];
}

export const namesOf = (features: { name: string }[]): string[] => features.map(({ name }) => name);
