// Node's HTTP/2 server ignores priorities. H2O obeys them and keeps its socket buffers short, as good CDNs do.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** Starts H2O in front of a plain HTTP server on 127.0.0.1. Resolves with the function that ends it. */
export async function startH2o({ host, port, backendPort, tls }) {
  const folder = mkdtempSync(join(tmpdir(), 'steadyfetch-h2o-'));
  const fileOf = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name));
  const ssl = { 'certificate-file': fileOf('cert', tls.cert), 'key-file': fileOf('key', tls.key) };
  const settings = {
    user: userInfo().username,
    listen: { host, port, ssl: { ...ssl, 'ocsp-update-interval': 0 } },
    hosts: { default: { paths: { '/': { 'proxy.reverse.url': `http://127.0.0.1:${backendPort}/` } } } },
    'num-threads': 1,
    'http2-idle-timeout': 120,
    'http2-latency-optimization-min-rtt': 10,
    'http2-latency-optimization-max-additional-delay': 0.1,
  };
  const child = spawn('h2o', ['-c', fileOf('h2o.json', JSON.stringify(settings))], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const kill = () => child.kill('SIGKILL');
  try {
    await once(child, 'spawn').catch(() => Promise.reject(new Error("It needs h2o: install Debian's package.")));
    process.on('exit', kill);
    const exited = once(child, 'exit').finally(() => process.off('exit', kill));
    for await (const line of createInterface(child.stderr)) {
      if (line.includes('ready to serve')) return () => (kill(), exited);
    }
    throw new Error('h2o ended before it was ready.');
  } finally {
    rmSync(folder, { recursive: true });
  }
}
