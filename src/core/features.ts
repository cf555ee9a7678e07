import type { Command, Handlers } from '../protocol/messages.js';
import { chain, type Policy } from './call.js';
import { needsPlugin } from './config/plugin-options.js';
import type { Commander, Core, Feature, Parts, Position } from './feature.js';

/** The commands that an app can give, by the start of their names. */
const PLUGIN_COMMANDS = /^(cache|outbox)/;

/** The features of one pipeline, once they are started. */
export class Features<Made extends Parts = Parts> {
  readonly #byName = new Map<string, Made>();
  readonly all: Made[] = [];

  /** Each must come after those that it needs. */
  start<Given>(features: Feature<Given, Made>[], core: Given): void {
    for (const feature of features) {
      const parts = feature.start(core);
      this.#byName.set(feature.name, parts);
      this.all.push(parts);
    }
  }

  readonly use: Core['use'] = ({ name }) => this.#byName.get(name) as never;

  at(position: Position): Policy {
    const policies = this.all.map((parts) => parts.policies?.[position]);
    return (next) => chain(policies, next);
  }

  /** Throws for a command of the public API whose feature is absent, and gives nothing for any other unknown one. */
  handlerOf<Name extends Command>(command: Name, commander: Commander): Handlers[Name] | undefined {
    for (const { commands } of this.all) {
      const handlers = commands?.(commander);
      if (handlers && Object.hasOwn(handlers, command)) return handlers[command] as Handlers[Name];
    }
    const [plugin] = PLUGIN_COMMANDS.exec(command) ?? [];
    if (plugin && !this.#byName.has(plugin)) throw needsPlugin(`steady.${plugin}`, plugin);
    return undefined;
  }
}
