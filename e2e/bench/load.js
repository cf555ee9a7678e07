// Brings in what needs a bundler: the peers, for the browser, and the TypeScript of src/testing, for Node.
import { fileURLToPath } from 'node:url';
import { build } from 'vite';

export async function bundle(specifier, format) {
  const [{ output }] = await build({
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    define: { 'process.env.NODE_ENV': '"production"' },
    build: {
      write: false,
      target: 'es2022',
      lib: { entry: fileURLToPath(import.meta.resolve(specifier)), formats: [format], name: 'peer' },
      rolldownOptions: { external: [/^node:/] },
    },
  });
  return output[0].code;
}

export async function importTesting(name) {
  const code = await bundle(`../../src/testing/${name}.ts`, 'es');
  return import(`data:text/javascript,${encodeURIComponent(code)}`);
}
