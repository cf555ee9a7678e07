import { mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { VERSION } from '../protocol/version.js';
import { builtWorker, isOurWorker, WORKER_FILE } from './worker-file.js';

const NEXT_STEP = `Add this to your app's entry, before its first request:

  import { register } from 'steadyfetch';
  register();

If the file is not served as /${WORKER_FILE}, pass its URL: register({ worker }).
Run this command again after each upgrade of steadyfetch.`;

const NEXT_STEP_OF_REMOVAL = `Take register() out of your app, and deploy. On each visitor's next visit this worker
delivers what is left in the outbox, erases the cache and unregisters itself.
Keep serving it for as long as old visitors may return: a 404 does not remove a worker.`;

export const refusal = (problem: string, fix: string): Error => new Error(`${problem}\nFix: ${fix}`);

function checkTarget(folder: string, path: string): void {
  if (basename(folder) === WORKER_FILE || statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw refusal(`"${folder}" names a file, not a folder.`, `Name your static folder, such as "${dirname(folder)}".`);
  }
  const existing = statSync(path, { throwIfNoEntry: false });
  if (!existing || (existing.isFile() && isOurWorker(readFileSync(path)))) return;
  throw refusal(
    `"${path}" is ${existing.isFile() ? 'not a steadyfetch worker, or has code added' : 'not a file'}, so it was left as it is.`,
    'Move it away and try again. To keep a worker of your own, call install() from steadyfetch/sw in it.',
  );
}

/** A server never sees half a file, and a link is replaced rather than written through. */
function replaceFile(path: string, text: string): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, text);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Copies the worker, or the one that removes it, into a static folder. Returns what to tell the user. */
export function init(folder: string, remove: boolean): string {
  const path = join(folder, WORKER_FILE);
  try {
    checkTarget(folder, path);
    const isNewFolder = mkdirSync(folder, { recursive: true }) !== undefined;
    replaceFile(path, builtWorker(remove ? 'removal-worker.js' : 'worker.js'));
    const wrote = `Wrote ${path} (${remove ? 'the removal worker of ' : ''}steadyfetch ${VERSION})`;
    return `${wrote}${isNewFolder ? ', in a new folder' : ''}.\n\n${remove ? NEXT_STEP_OF_REMOVAL : NEXT_STEP}`;
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall ? refusal(`Could not write "${path}": ${message}`, 'Name a folder that you may write to.') : error;
  }
}
