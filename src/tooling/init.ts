import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { VERSION } from '../protocol/version.js';
import { builtWorker, isOurWorker, kindOf, WORKER_FILE, type WorkerKind } from './worker-file.js';

const NEXT_STEP = `Add this to your app's entry, before its first request:

  import { register } from 'steadyfetch';
  register();

If the file is not served as /${WORKER_FILE}, pass its URL: register({ worker }).
Run this command again after each upgrade of steadyfetch.`;

const NEXT_STEP_OF_CORE = `This worker queues, races and retries. register() refuses an option that needs a feature,
such as cache, offline, outbox or auth: for those, run this command without --core.

${NEXT_STEP}`;

const NEXT_STEP_OF_REMOVAL = `Take register() out of your app, and deploy. On each visitor's next visit this worker
delivers what is left in the outbox, erases the cache and unregisters itself.
Keep serving it for as long as old visitors may return: a 404 does not remove a worker.`;

const KINDS: Record<WorkerKind, { name: string; title: string; flag: string; nextStep: string }> = {
  whole: { name: 'the worker with every feature', title: '', flag: 'with no flag', nextStep: NEXT_STEP },
  core: { name: 'the core worker', title: 'the core worker of ', flag: 'with --core', nextStep: NEXT_STEP_OF_CORE },
  removal: {
    name: 'the removal worker',
    title: 'the removal worker of ',
    flag: 'with --remove',
    nextStep: NEXT_STEP_OF_REMOVAL,
  },
};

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

/** A flag that is forgotten at an upgrade changes the kind of worker, which must not go unnoticed. */
function noteOfChange(from: WorkerKind | undefined, to: WorkerKind): string {
  if (!from || from === to) return '';
  return `\nReplaced ${KINDS[from].name} by ${KINDS[to].name}. To go back, run init ${KINDS[from].flag}.`;
}

/** Copies a prebuilt worker into a static folder. Returns what to tell the user. */
export function init(folder: string, kind: WorkerKind): string {
  const path = join(folder, WORKER_FILE);
  try {
    checkTarget(folder, path);
    const previous = existsSync(path) ? kindOf(readFileSync(path)) : undefined;
    const isNewFolder = mkdirSync(folder, { recursive: true }) !== undefined;
    replaceFile(path, builtWorker(kind));
    const { title, nextStep } = KINDS[kind];
    const wrote = `Wrote ${path} (${title}steadyfetch ${VERSION})${isNewFolder ? ', in a new folder' : ''}.`;
    return `${wrote}${noteOfChange(previous, kind)}\n\n${nextStep}`;
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall ? refusal(`Could not write "${path}": ${message}`, 'Name a folder that you may write to.') : error;
  }
}
