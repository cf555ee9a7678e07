// The earlier releases, built from git history. Each build is kept in node_modules/.cache, so it runs once.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdtempSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../../../scripts/shell.js';

/** Both call themselves 0.1.0, so they go by their commits. */
export const RELEASES = ['c4f57b9', 'cf149c3'];

/** A release's files, as a tar archive. */
export function archiveOf(repository, release) {
  const options = { cwd: repository, maxBuffer: 1e8 };
  const { status, stdout, stderr, error } = spawnSync('git', ['archive', release], options);
  if (status === 0) return stdout;
  throw new Error(
    `The compatibility tests build release ${release} from git history, which this checkout lacks ` +
      `(${error?.message ?? `${stderr}`.trim()}).\n` +
      'Fix: in a shallow clone run "git fetch --unshallow"; with actions/checkout set "fetch-depth: 0". ' +
      'Without a .git folder, clone the repository.',
  );
}

function build(archive, destination) {
  const folder = mkdtempSync(join(tmpdir(), 'steadyfetch-release-'));
  try {
    execFileSync('tar', ['-xf', '-'], { cwd: folder, input: archive });
    symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
    // The release's own script, up to the slow part that writes type declarations.
    const [bundling] = readFileSync(join(folder, 'scripts/build.js'), 'utf8').split('for (const project of');
    // Terser takes most of the rest of the time, and the bundler's own minifier still runs.
    writeFileSync(join(folder, 'scripts/bundle.js'), bundling.replace("minify && 'terser'", 'minify'));
    const env = { ...process.env, NODE_ENV: 'production' };
    execFileSync(process.execPath, ['scripts/bundle.js'], { cwd: folder, env });
    rmSync(join(folder, 'node_modules'));
    // An interrupted run must not leave half a build under the final name.
    cpSync(folder, `${destination}.part`, { recursive: true });
    renameSync(`${destination}.part`, destination);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The folder with a release's files and its dist/. */
export function builtRelease(release) {
  const archive = archiveOf(root, release);
  const hash = createHash('sha256').update(archive);
  for (const file of ['package-lock.json', 'e2e/compat/releases/build.js']) hash.update(readFileSync(join(root, file)));
  const folder = join(root, 'node_modules/.cache/steadyfetch-release', hash.digest('hex').slice(0, 16));
  if (!existsSync(folder)) build(archive, folder);
  return folder;
}
