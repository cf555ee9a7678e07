// What the tests of createFetch in Node import.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { root } from '../../scripts/shell.js';

export { expect, gate, json, test } from './index.js';

export const text = async (pending) => (await pending).text();

export const failure = (pending) =>
  pending.then(
    (value) => Promise.reject(new Error(`Expected a rejection; got ${value?.status ?? value}.`)),
    (error) => error,
  );

export const redirect = (status, location) => ({ status, headers: { location } });

/** Runs a module that has `createFetch` in a process of its own, and gives what it printed once it has exited. */
export async function runAlone(source, flags = []) {
  const code = `import { createFetch } from 'steadyfetch/fetch';\n${source}`;
  const args = [...flags, '--input-type=module', '--eval', code];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd: root, timeout: 40_000 });
  return (stdout + stderr).trim();
}
