import { readFileSync } from 'node:fs';

/** The name that `register` looks for. */
export const WORKER_FILE = 'steadyfetch-sw.js';

const BUILT = { whole: 'worker.js', core: 'core-worker.js', removal: 'removal-worker.js' };

export type WorkerKind = keyof typeof BUILT;

/** Reads a file from the built package, where it lies beside the tools. */
export const builtFile = (name: string): string => readFileSync(new URL(name, import.meta.url), 'utf8');

export const builtWorker = (kind: WorkerKind): string => builtFile(BUILT[kind]);

/** Windows tools may save a file again with a byte-order mark, or as UTF-16. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  return new TextDecoder(encoding).decode(bytes);
}

/** The build puts a comment at each end of a worker. They outlast a formatter, and show up code added around it. */
export const isOurWorker = (bytes: Buffer): boolean =>
  /^\/\*! steadyfetch \d[^]*\/\*! end of steadyfetch \*\/$/.test(decode(bytes).trim());

/** Which of our workers a file is, if that can be told. */
export function kindOf(bytes: Buffer): WorkerKind | undefined {
  if (!isOurWorker(bytes)) return undefined;
  const text = decode(bytes);
  const marked = /\/\*! kind: (whole|core|removal) \*\//.exec(text)?.[1] as WorkerKind | undefined;
  // Releases up to 0.2.0 have no mark. Of their two workers, only the whole one offers itself to a page.
  return marked ?? (text.includes('currentScript') ? 'whole' : undefined);
}
