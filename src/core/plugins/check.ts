// A bad plugin is refused at once, not at the first request that meets it.
import { callback, check, invalid, type Rule, textRule } from '../config/check.js';
import { SteadyError } from '../error.js';
import { featureOf } from './extensions.js';
import type { Plugin } from './types.js';

const HOOKS = ['request', 'attempt'] as const;

const refusal = (problem: string, fix: string): SteadyError => new SteadyError('invalid-option', problem, fix);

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
