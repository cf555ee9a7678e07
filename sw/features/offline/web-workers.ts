// What a Web Worker needs to start. No page is told what one has loaded, so its source is read.
import type { Stored } from '../../../src/features/cache/store.js';
import { importsOf, scriptsImportedBy } from './start-files.js';

const BYTES_READ = 5e6;
const MOST_FILES = 100;

export interface WorkerFiles {
  missing: string[];
  /** It computes the name of a script that it imports. */
  isOpaque: boolean;
}

export async function filesOfWorker(
  worker: string,
  isOurs: (url: string) => boolean,
  get: (url: string) => Promise<Stored | undefined>,
): Promise<WorkerFiles> {
  const found: WorkerFiles = { missing: [], isOpaque: false };
  const urls = new Set([worker]);
  for (const url of urls) {
    if (!isOurs(url)) continue;
    const file = await get(url);
    if (!file) found.missing.push(url);
    if (!file || urls.size > MOST_FILES) continue;
    const source = await new Response(file.body.slice(0, BYTES_READ)).text();
    const { named, isComputed } = scriptsImportedBy(source, worker);
    found.isOpaque ||= isComputed;
    for (const imported of [...named, ...importsOf(source, url)]) urls.add(imported);
  }
  return found;
}
