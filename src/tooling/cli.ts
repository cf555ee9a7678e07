#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { VERSION } from '../protocol/version.js';
import { init, refusal } from './init.js';
import { WORKER_FILE } from './worker-file.js';

const HELP = `Usage: steadyfetch init <folder> [--core | --remove]

Copies the service worker to <folder>/${WORKER_FILE}. The folder is the one that
your site serves static files from, often "public". It is created if it is missing.
A file that steadyfetch did not write is never overwritten.

  --core         write the smaller worker with no cache, outbox or other feature
  --remove       write a worker that unregisters itself: the way out for a live site
  -h, --help     show this text
  -v, --version  show the version`;

const OPTIONS = {
  core: { type: 'boolean' },
  remove: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

const misuse = (problem: string): Error =>
  refusal(problem, 'Run it as in "npx steadyfetch init public", or see "npx steadyfetch --help".');

function run(args: string[]): string {
  const { values, positionals, tokens } = parseArgs({ args, options: OPTIONS, strict: false, tokens: true });
  for (const token of tokens) {
    const isUnknown = token.kind === 'option' && (!Object.hasOwn(OPTIONS, token.name) || token.inlineValue);
    if (isUnknown) throw misuse(`Unknown option "${args[token.index]}".`);
  }
  if (values.help || !args.length) return HELP;
  if (values.version) return VERSION;

  const [command, folder, ...surplus] = positionals;
  if (command !== 'init')
    throw misuse(command === undefined ? 'The command is missing.' : `Unknown command "${command}".`);
  if (!folder?.trim()) throw misuse('init needs the folder that your site serves static files from.');
  if (surplus.length) throw misuse(`init takes one folder; got "${[folder, ...surplus].join('", "')}".`);
  if (values.core && values.remove) {
    throw refusal(
      '--core and --remove each write a different worker; got both.',
      'Pass --core to deploy the core alone, or --remove to remove any steadyfetch worker.',
    );
  }
  return init(folder, values.remove ? 'removal' : values.core ? 'core' : 'whole');
}

try {
  console.log(run(process.argv.slice(2)));
} catch (error) {
  console.error(`steadyfetch: ${(error as Error).message}`);
  process.exitCode = 1;
}
