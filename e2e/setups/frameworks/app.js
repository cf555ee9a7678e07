// Installs, builds and serves a copy of one of the apps in this folder.
import { cpSync, renameSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { folder, npmInstall, packedCheckout, userEnv } from '../project.js';
import { freePort } from '../../rig/free-port.js';
import { createProfile } from '../../rig/profile.js';

const HOST = '127.0.0.1';
const PATIENCE = { timeout: 120_000, interval: 100 };

Object.assign(userEnv, {
  ASTRO_TELEMETRY_DISABLED: '1',
  ASTRO_DISABLE_UPDATE_CHECK: 'true',
  NEXT_TELEMETRY_DISABLED: '1',
  NUXT_TELEMETRY_DISABLED: '1',
});
// Vitest sets it, and Nuxt then prints nothing.
delete userEnv.TEST;

/** What takes Vitest's own variables out of an inherited environment. */
const UNSET = Object.fromEntries(Object.keys(process.env).map((name) => [name, undefined]));

/** Runs a script of package.json until `stop`, or the end of the test. */
async function serve(project, script, hostFlag) {
  const port = await freePort();
  const command = `${JSON.parse(project.read('package.json')).scripts[script]} ${hostFlag} ${HOST} --port ${port}`;
  const PATH = join(project.path, 'node_modules/.bin') + delimiter + userEnv.PATH;
  const profile = createProfile();
  // Not through npm: Vite refuses to start while its last process is unreaped, and only a parent can reap it.
  const { child, stop } = profile.start('sh', ['-c', `cd "$1" && exec ${command}`, 'sh', project.path], {
    env: { ...UNSET, ...userEnv, TMPDIR: profile.path, PATH, HOST, PORT: `${port}` },
    stdio: 'pipe',
  });
  let stopped;
  const stopOnce = () => (stopped ??= stop().then(() => (profile.forgetProcesses(), profile.remove())));
  onTestFinished(stopOnce);

  let printed = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (printed += text));
  await expect.poll(() => stripVTControlCharacters(printed), PATIENCE).toContain(`${HOST}:${port}`);
  // Nuxt answers 503 until it has started.
  const statusOfHome = async () => {
    const response = await fetch(`http://${HOST}:${port}/`);
    await response.text();
    return response.status;
  };
  await expect.poll(statusOfHome, PATIENCE).toBe(200);
  return { port, stop: stopOnce };
}

/** `output` is the folder that a build fills. `hostFlag` is how the app's commands are told where to listen. */
export async function installApp({ source, output, hostFlag = '--host' }) {
  const project = folder();
  cpSync(new URL(source, import.meta.url), project.path, { recursive: true });
  // The lock file decides all the other versions.
  await npmInstall(project, '--ignore-scripts', await packedCheckout());

  const live = join(project.path, output);
  // Outside the project, where no watcher or type checker finds them.
  const builds = folder().path;

  return {
    ...project,
    dev: () => serve(project, 'dev', hostFlag),
    /** Builds the source as it is now, and puts the result aside under a name. */
    async build(name) {
      await project.run('npm', 'run', 'build');
      renameSync(live, join(builds, name));
    },
    /** Deploys the build of that name. */
    start(name) {
      rmSync(live, { recursive: true, force: true });
      cpSync(join(builds, name), live, { recursive: true, verbatimSymlinks: true });
      return serve(project, 'start', hostFlag);
    },
  };
}
