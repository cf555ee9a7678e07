// A temporary profile folder and the processes that run on it. Neither outlives this process, however it ends.
import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SUPERVISOR = fileURLToPath(new URL('supervisor.sh', import.meta.url));
const SUPERVISED = fileURLToPath(new URL('supervised.sh', import.meta.url));

export interface Started {
  child: ChildProcess;
  /** Signals its whole process group, and waits for it to exit. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export interface Profile {
  path: string;
  start(program: string, args: string[], options?: { env?: NodeJS.ProcessEnv; stdio?: StdioOptions }): Started;
  /** How another launcher must start a program, as the leader of a new process group, to have it supervised. */
  supervised(program: string): { executablePath: string; env: NodeJS.ProcessEnv };
  /** To be called once all of its programs have ended, since their ids may then go to others. */
  forgetProcesses(): void;
  remove(): Promise<void>;
}

// A Vitest worker would otherwise carry on, browser and all, after Vitest itself was killed.
process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));

export function createProfile(): Profile {
  const path = mkdtempSync(join(tmpdir(), 'steadyfetch-'));
  // In a session of its own, which Ctrl-C does not reach.
  const supervisor = spawn('sh', [SUPERVISOR, path], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  const removed = once(supervisor, 'exit');
  supervisor.unref();

  const supervised: Profile['supervised'] = (program) => ({
    executablePath: SUPERVISED,
    env: { ...process.env, STEADY_PROFILE: path, STEADY_PROGRAM: program, TMPDIR: path },
  });

  return {
    path,
    supervised,

    start(program, args, { env: more, stdio = 'ignore' } = {}) {
      const { executablePath, env } = supervised(program);
      const child = spawn(executablePath, args, { detached: true, stdio, env: { ...env, ...more } });
      const exited = once(child, 'exit');
      return {
        child,
        async stop(signal = 'SIGKILL') {
          try {
            process.kill(-Number(child.pid), signal);
          } catch {
            // Already gone.
          }
          await exited;
        },
      };
    },

    forgetProcesses() {
      for (const name of readdirSync(path)) if (name.startsWith('group-')) rmSync(join(path, name));
    },

    async remove() {
      supervisor.ref();
      supervisor.stdin.end();
      const [status] = await removed;
      if (status !== 0) throw new Error(`The profile ${path} could not be removed.`);
    },
  };
}
