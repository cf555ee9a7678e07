// Numbers and users' text, as the panel shows them. A credential is never shown.
import { isCredential } from '../core/identity/credentials.js';

const MASK = '•••';
const MOST_SHOWN = 4000;
/** A field of a query or a form, and one of JSON. */
const FORM_FIELD = /(^|[?&#])([^?&#=\s]{1,100})=[^&#\s]*/g;
const JSON_FIELD = /"([^"\\]{1,100})"(\s{0,9}:\s{0,9})("(?:[^"\\]|\\.)*"?|[\d.-]+)/g;
const JWT = /\beyJ[\w-]{6,}\.[\w.-]*/g;

/** In a URL, a one-time code or a signature is as good as a password. */
const isSecret = (name: string): boolean => isCredential(name.toLowerCase()) || /^(code|sig)$/i.test(name);

export const maskText = (text: string): string =>
  text
    .slice(0, MOST_SHOWN)
    .replace(FORM_FIELD, (field, before, name) => (isSecret(name) ? `${before}${name}=${MASK}` : field))
    .replace(JSON_FIELD, (field, name, colon) =>
      isCredential(name.toLowerCase()) ? `"${name}"${colon}"${MASK}"` : field,
    )
    .replace(JWT, MASK) + (text.length > MOST_SHOWN ? '…' : '');

export const showUrl = (url: string): string =>
  maskText(
    url.startsWith(`${location.origin}/`) ? url.slice(location.origin.length) : url.replace(/\/\/[^/]*@/, `//${MASK}@`),
  );

export const showHeaders = (headers: Iterable<[string, string]>): string =>
  [...headers].map(([name, value]) => `${name}: ${isCredential(name) ? MASK : maskText(value)}`).join('\n');

export function formatTime(ms?: number): string {
  if (ms === undefined) return '–';
  if (ms >= 120_000)
    return ms < 7_200_000 ? `${Math.round(ms / 60_000)}\u00a0min` : `${Math.round(ms / 3_600_000)}\u00a0h`;
  return ms < 1000 ? `${Math.round(ms)}\u00a0ms` : `${(ms / 1000).toFixed(1)}\u00a0s`;
}

export function formatBytes(bytes: number): string {
  if (bytes < 1000) return `${bytes}\u00a0B`;
  return bytes < 1e6 ? `${Math.round(bytes / 1000)}\u00a0kB` : `${(bytes / 1e6).toFixed(1)}\u00a0MB`;
}
