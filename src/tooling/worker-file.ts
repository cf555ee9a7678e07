import { readFileSync } from 'node:fs';

/** The name that `register` looks for. */
export const WORKER_FILE = 'steadyfetch-sw.js';

/** Reads a worker from the built package, where it lies beside the tools. */
export const builtWorker = (name: 'worker.js' | 'removal-worker.js'): string =>
  readFileSync(new URL(name, import.meta.url), 'utf8');

/** Windows tools may save a file again with a byte-order mark, or as UTF-16. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  return new TextDecoder(encoding).decode(bytes);
}

/** The build puts a comment at each end of a worker. They outlast a formatter, and show up code added around it. */
export const isOurWorker = (bytes: Buffer): boolean =>
  /^\/\*! steadyfetch \d[^]*\/\*! end of steadyfetch \*\/$/.test(decode(bytes).trim());
