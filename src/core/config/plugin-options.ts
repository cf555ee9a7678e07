// The options that only a feature can carry out. The core must know their names, to say which import is missing.
import { SteadyError } from '../error.js';
import type { OutboxOptions, RequestOptions } from './options.js';

const PLUGIN_OF_OPTION = {
  auth: 'signIn',
  cache: 'cache',
  compress: 'compress',
  dedupe: 'dedupe',
  invalidates: 'cache',
  mirrors: 'mirrors',
  offline: 'offline',
  outbox: 'outbox',
  resume: 'resume',
};

type Given = { [Option in keyof typeof PLUGIN_OF_OPTION]?: unknown } & { routes?: readonly RequestOptions[] };

export const needsPlugin = (what: string, plugin: string): SteadyError =>
  new SteadyError(
    'missing-plugin',
    `${what} needs the plugin ${plugin}(), which this worker does not have.`,
    `In your worker, import { ${plugin} } from 'steadyfetch/plugins' and call install({ plugins: [${plugin}()] }). Or deploy the whole worker.`,
  );

/** The options that are turned on with no feature to carry them out. */
function unservedIn(given: Given, available: string[]): [option: string, plugin: string][] {
  const outbox = (given.outbox as OutboxOptions | undefined)?.tus ? 'tus' : PLUGIN_OF_OPTION.outbox;
  return Object.entries({ ...PLUGIN_OF_OPTION, outbox }).filter(([option, plugin]) => {
    const value = given[option as keyof Given];
    return !available.includes(plugin) && (Array.isArray(value) ? value.length : value);
  });
}

/** The error for the first of them, at top level or in a route. */
export function missingPlugin(config: Given, available: string[]): SteadyError | undefined {
  for (const [index, options] of [config, ...(config.routes ?? [])].entries()) {
    const [unserved] = unservedIn(options, available);
    if (unserved) return needsPlugin(`The option ${index ? `routes[${index - 1}].` : ''}${unserved[0]}`, unserved[1]);
  }
  return undefined;
}

/** Options outlive a deploy, in storage and in open pages, so a worker goes on without those that it cannot serve. */
export function withoutUnserved<Options extends Given>(config: Options, available: string[]): Options {
  const served: Given = { ...config };
  for (const [option] of unservedIn(config, available)) delete served[option as keyof Given];
  if (config.routes) served.routes = config.routes.map((route) => withoutUnserved(route, available));
  return served as Options;
}
