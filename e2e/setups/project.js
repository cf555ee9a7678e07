// Temporary projects outside the checkout, which get steadyfetch as a user does.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';
import { root } from '../../scripts/shell.js';

export const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Without what Vitest and `npm test` set for themselves. */
export const userEnv = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(NODE_ENV$|VITEST|npm_(package|lifecycle|config_local_prefix))/.test(name),
  ),
);

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'steadyfetch-project-')));
afterAll(() => rmSync(scratch, { recursive: true, force: true, maxRetries: 10 }));

export function folder(path = mkdtempSync(join(scratch, 'app-'))) {
  const attempt = (command, ...args) =>
    new Promise((done) =>
      execFile(command, args, { cwd: path, env: userEnv, maxBuffer: 1e8 }, (error, stdout, stderr) =>
        done({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
      ),
    );
  return {
    path,
    attempt,
    /** Gives what the command printed, and throws if it failed. */
    async run(...words) {
      const { status, stdout, stderr } = await attempt(...words);
      if (status !== 0) throw new Error(`${words.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
      return stdout.trim();
    },
    read: (name) => readFileSync(join(path, name), 'utf8'),
    write(files) {
      for (const [name, content] of Object.entries(files)) {
        mkdirSync(dirname(join(path, name)), { recursive: true });
        writeFileSync(join(path, name), content);
      }
    },
  };
}

export const tool = (name) => join(root, 'node_modules/.bin', name);

export const npmInstall = (project, ...specs) =>
  project.run('npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...specs);

/** The scripts that npm runs, or asks the user to allow, when the project's steadyfetch is installed. */
export function installScriptsIn(project) {
  const { scripts } = JSON.parse(project.read('node_modules/steadyfetch/package.json'));
  return ['preinstall', 'install', 'postinstall', 'prepare'].filter((name) => name in scripts);
}

export async function pack(source, ...flags) {
  const { path } = folder();
  const printed = await source.run('npm', 'pack', '--silent', '--pack-destination', path, ...flags);
  return join(path, printed.split('\n').at(-1));
}

let tarball;
/** The checkout as it was last built. */
export const packedCheckout = () => (tarball ??= pack(folder(root), '--ignore-scripts'));

/** A new app with steadyfetch installed `from` a tarball or URL. Its `others` packages are links to the checkout's. */
export async function createProject({ from, others = [] } = {}) {
  const project = folder();
  project.write({ 'package.json': JSON.stringify({ name: 'app', private: true, type: 'module' }) });
  await npmInstall(project, from ?? (await packedCheckout()));
  for (const name of others) {
    const link = join(project.path, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(root, 'node_modules', name), link, 'junction');
  }
  return project;
}
