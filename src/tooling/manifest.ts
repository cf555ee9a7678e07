import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { Manifest } from '../protocol/messages.js';

export const MANIFEST_FILE = 'steadyfetch-manifest.json';
const SHELL_FILE = 'index.html';

/** Source maps, and the bundler's own notes. */
const NO_PART_OF_APP = /\.map$|(^|\/)\./;
/** Its address is its folder's, which a server may render. */
const FOLDER_PAGE = /(^|\/)index\.html$/;

type Chunk = { code: string; preliminaryFileName?: string };
type Asset = { source: string | Uint8Array; name?: string; names?: string[] };
type Output = { fileName: string } & (Chunk | Asset);

const hashOf = (output: Output, encoding: 'hex' | 'base64'): string =>
  createHash('sha256')
    .update('code' in output ? output.code : output.source)
    .digest(encoding);

/** Whether the bundler has put a hash into the name. A chunk says so; an asset's name has grown by one. */
export function isHashed(output: Output): boolean {
  if ('code' in output) return (output.preliminaryFileName ?? output.fileName) !== output.fileName;
  const [original] = output.names ?? [output.name];
  const added = original && posix.parse(output.fileName).name.replace(posix.parse(original).name, '');
  return !!added && /^[.-]?[\w-]{8,}$/.test(added) && /[A-Z\d]/.test(added);
}

/**
 * The list that `offline` precaches from. Its version changes with any file, whether or not the name has a hash.
 * `hashed` has the names that another build has hashed, such as a Web Worker's.
 */
export function manifestOf(outputs: Output[], exclude?: RegExp, mayBeSinglePage = false, hashed?: Set<string>): string {
  const all = outputs
    .filter(({ fileName }) => !NO_PART_OF_APP.test(fileName) && (!exclude || fileName.search(exclude) < 0))
    .sort((a, b) => (a.fileName < b.fileName ? -1 : 1));
  const version = createHash('sha256');
  for (const output of all) version.update(output.fileName).update(hashOf(output, 'hex'));
  const files = all.filter(({ fileName }) => !FOLDER_PAGE.test(fileName));
  const [page, ...otherPages] = all.filter(({ fileName }) => fileName.endsWith('.html'));
  const isSinglePage = mayBeSinglePage && page?.fileName === SHELL_FILE && !otherPages.length;

  const manifest: Manifest = {
    version: version.digest('hex').slice(0, 16),
    files: files.map(({ fileName }) => fileName),
    revisions: files.map((file) => hashOf(file, 'hex').slice(0, 16)),
    unhashed: files.filter((file) => !isHashed(file) && !hashed?.has(file.fileName)).map(({ fileName }) => fileName),
    shell: isSinglePage ? { file: SHELL_FILE, integrity: `sha256-${hashOf(page, 'base64')}` } : undefined,
  };
  return JSON.stringify(manifest);
}
