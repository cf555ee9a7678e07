// Installs what is missing, builds the library and serves the demo.
import { join } from 'node:path';
import { installPackages, root, run } from './shell.js';

const port = Number(process.env.PORT || 8420);
if (!Number.isInteger(port) || port < 1024 || port > 65_533) {
  console.error(`PORT must be a whole number from 1024 to 65533; got "${process.env.PORT}". Fix or unset it.`);
  process.exit(1);
}

installPackages();
run('npm', ['run', 'build']);

// Vite may have been installed only just now. It runs the server's TypeScript, which Node 20 cannot.
const { runnerImport } = await import('vite');
const { module: server } = await runnerImport(join(root, 'demo/server/index.ts'), { root });
const { url } = await server.startDemo(await server.buildSite(), port);
console.log(`\nThe steadyfetch demo is at ${url}\nPress Ctrl+C to stop it.`);
