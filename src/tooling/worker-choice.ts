// Which worker a run of Vite deploys: a file in the public folder, the app's own, or a prebuilt one.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { ResolvedConfig } from 'vite';
import { either, type Rule } from '../core/config/check.js';
import { SteadyError } from '../core/error.js';
import { kindOf, WORKER_FILE } from './worker-file.js';

export const workerRule: Rule = either('core', [
  'the path of a script, like "./sw.ts"',
  (value) => typeof value === 'string' && /\.[cm]?[jt]sx?$/.test(value),
]);

/** A file of that name in the public folder wins, so that `init --remove` works under Vite too. */
export const hasPublicWorker = ({ publicDir }: ResolvedConfig): boolean =>
  !!publicDir && existsSync(join(publicDir, WORKER_FILE));

/** The source file of the app's own worker, if it has one. */
export const ownEntry = (worker: string | undefined, { root }: ResolvedConfig): string | undefined =>
  worker === undefined || worker === 'core' ? undefined : resolve(root, worker);

/** Refuses a file that is missing, and warns of a choice that has no effect. */
export function checkWorkerChoice(worker: string | undefined, config: ResolvedConfig): void {
  if (worker === undefined) return;
  if (hasPublicWorker(config)) {
    const file = join(config.publicDir, WORKER_FILE);
    if (kindOf(readFileSync(file)) === 'removal') return;
    return config.logger.warnOnce(
      `steadyfetch: ${file} takes the place of worker: "${worker}". Delete it to use that option.`,
    );
  }
  const entry = ownEntry(worker, config);
  if (!entry || (existsSync(entry) && statSync(entry).isFile())) return;
  throw new SteadyError(
    'invalid-option',
    `worker must name a file; got "${worker}", and there is none at ${entry}.`,
    `Create it, with a call of install() from steadyfetch/sw/core, or give its path from Vite's root, ${config.root}.`,
  );
}
