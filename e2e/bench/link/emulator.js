// Runs emulator.py, in a network namespace that nothing else shares.
import { spawn, spawnSync } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export const SERVER_HOST = '127.9.0.1';
export const CLIENT_HOST = '127.9.0.2';

const NEEDS = 'The link benchmark needs Linux, with unshare, iproute2, python3 and /dev/net/tun.';

/** Unless this process is in its own namespace already, runs the same command in one, and ends with it. */
export function enterNamespace() {
  if (process.env.STEADY_IN_NAMESPACE) return;
  const flags = process.getuid?.() === 0 ? '-n' : '-rn';
  const command = ['sh', '-c', 'ip link set lo up && exec "$@"', 'sh', ...process.argv, '--no-build'];
  const env = { ...process.env, STEADY_IN_NAMESPACE: '1' };
  const { status, error } = spawnSync('unshare', [flags, ...command], { stdio: 'inherit', env });
  if (error || status === 127) console.error(NEEDS);
  process.exit(status ?? 1);
}

/** Resolves with the function that gives an order, which resolves with the counts so far. */
export async function startEmulator() {
  const script = fileURLToPath(new URL('emulator.py', import.meta.url));
  const child = spawn('python3', [script], { stdio: ['pipe', 'pipe', 'inherit'] }).on('error', () => {});
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  if ((await lines.next()).done) throw new Error(NEEDS);
  return async (order = {}) => {
    child.stdin.write(`${JSON.stringify(order)}\n`);
    return JSON.parse((await lines.next()).value);
  };
}
