import { createHash } from 'node:crypto';

export const MANIFEST_FILE = 'steadyfetch-manifest.json';

/** Source maps, the bundler's own notes, and pages whose address is their folder's, which a server may render. */
const NEVER_PRECACHED = /\.map$|(^|\/)(\.|index\.html$)/;

type Output = { fileName: string } & ({ code: string } | { source: string | Uint8Array });

/** The list that `offline` precaches from. Its version changes with any file, whether or not the name has a hash. */
export function manifestOf(outputs: Output[], exclude?: RegExp): string {
  const kept = outputs
    .filter(({ fileName }) => !NEVER_PRECACHED.test(fileName) && (!exclude || fileName.search(exclude) < 0))
    .sort((a, b) => (a.fileName < b.fileName ? -1 : 1));
  const hash = createHash('sha256');
  for (const output of kept) hash.update(output.fileName).update('code' in output ? output.code : output.source);
  return JSON.stringify({ version: hash.digest('hex').slice(0, 16), files: kept.map(({ fileName }) => fileName) });
}
