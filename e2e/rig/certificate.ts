import { execFileSync } from 'node:child_process';
import { createHash, X509Certificate } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface Tls {
  key: Buffer;
  cert: Buffer;
}

/** A self-signed certificate for an address. Firefox trusts it by its `fingerprint`, and Chromium by its `pin`. */
export function makeCertificate(address: string): { tls: Tls; fingerprint: string; pin: string } {
  const folder = mkdtempSync(join(tmpdir(), 'steadyfetch-'));
  const [key, cert] = [join(folder, 'key'), join(folder, 'cert')];
  const order = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=${address} -addext subjectAltName=IP:${address}`;
  try {
    execFileSync('openssl', [...order.split(' '), '-keyout', key, '-out', cert], { stdio: 'pipe' });
    const tls = { key: readFileSync(key), cert: readFileSync(cert) };
    const { fingerprint256, publicKey } = new X509Certificate(tls.cert);
    const pin = createHash('sha256').update(publicKey.export({ type: 'spki', format: 'der' }));
    return { tls, fingerprint: fingerprint256, pin: pin.digest('base64') };
  } catch (cause) {
    throw new Error('HTTPS needs openssl to make a certificate. Install it.', { cause });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
