// Checks the `plugins` option, and sorts it into built-in features and the app's own steps.
import { callback, check, invalid, type Rule, textRule } from '../config/check.js';
import { SteadyError } from '../error.js';
import type { Core, Feature, Parts } from '../feature.js';
import type { Plugin } from './types.js';

/** Known to every copy of this module. */
const FEATURE = Symbol.for('steadyfetch.feature');
const HOOKS = ['request', 'attempt'] as const;

export interface Extensions<Given = Core, Made extends Parts = Parts> {
  /** Each after those that it needs. */
  features: Feature<Given, Made>[];
  plugins: Plugin[];
}

/** What a list of features exports, by name. */
export type FeatureList = Record<string, () => Plugin>;

const refusal = (problem: string, fix: string): SteadyError => new SteadyError('invalid-option', problem, fix);

/** A feature as the app sees it: a name, and nothing to rely on. */
export const builtIn =
  (feature: Feature<never>): (() => Plugin) =>
  (...given: unknown[]) => {
    const { name } = feature;
    if (given.length) throw refusal(`${name}() takes no options.`, 'Give them to register() or install().');
    return { name, [FEATURE]: feature };
  };

const featureOf = <Given, Made extends Parts>(plugin: Plugin): Feature<Given, Made> | undefined =>
  (plugin as { [FEATURE]?: Feature<Given, Made> })[FEATURE];

function checkPlugin(plugin: Plugin, path: string, earlier: Plugin[]): true {
  if (typeof plugin === 'function')
    throw refusal(`${path} is a function, not a plugin.`, 'Call it, as in cache(), or pass { name, request }.');
  if (typeof plugin !== 'object' || !plugin || 'then' in plugin || Array.isArray(plugin))
    throw invalid(path, 'an object like { name, request }', plugin);
  if (featureOf(plugin)) return true;

  check(plugin.name, `${path}.name`, textRule);
  const named = `The plugin "${plugin.name}" (${path})`;
  // A plugin that is an instance of a class keeps its other methods on its prototype.
  const [stray] = Object.entries(plugin).filter(
    ([key, value]) => plugin.constructor === Object && typeof value === 'function' && !HOOKS.includes(key as never),
  );
  if (stray) throw refusal(`${named} has the unknown hook "${stray[0]}".`, 'Name it request or attempt.');
  const hooks = HOOKS.filter((hook) => plugin[hook] !== undefined);
  if (!hooks.length) throw refusal(`${named} has no hook.`, 'Give it a function named request or attempt.');
  for (const hook of hooks) check(plugin[hook], `${path}.${hook}`, callback);
  if (earlier.some((other) => other.name === plugin.name && !featureOf(other)))
    throw refusal(`${named} has the name of an earlier one.`, 'List each plugin once, under a name of its own.');
  return true;
}

export const pluginsRule: Rule = [
  'an array',
  (value, name) =>
    Array.isArray(value) &&
    [...value].every((plugin, index) => checkPlugin(plugin, `${name}[${index}]`, value.slice(0, index))),
];

/** Of two features of one name, the first counts. */
export function extensionsOf<Given, Made extends Parts>(
  list: FeatureList,
  given: readonly Plugin[] = [],
): Extensions<Given, Made> {
  const features = new Map<string, Feature<Given, Made>>();
  function add(feature?: Feature<Given, Made>): void {
    if (!feature || features.has(feature.name)) return;
    for (const needed of feature.needs ?? []) add(needed as Feature<Given, Made>);
    features.set(feature.name, feature);
  }
  for (const plugin of [...Object.values(list).map((make) => make()), ...given]) add(featureOf(plugin));
  return { features: [...features.values()], plugins: given.filter((plugin) => !featureOf(plugin)) };
}

export const namesOf = ({ features }: { features: { name: string }[] }): string[] => features.map(({ name }) => name);
