import { expect, test } from 'vitest';
import { asksForNonce, carriesProof, isCredential, mayTakeRenewal } from './credentials.js';

test('secrets are credentials under the names that APIs give them, and other headers are not', () => {
  const secrets =
    'authorization cookie x-api-key x-jwt x-password x-access-key x-csrftoken x-amz-security-token dpop x-sid';
  const others = 'accept content-type idempotency-key x-idempotency-token x-request-id x-sidebar x-shipping if-match';
  expect(secrets.split(' ').filter((name) => !isCredential(name))).toEqual([]);
  expect(others.split(' ').filter(isCredential)).toEqual([]);
});

test.each([
  ['Bearer old', true],
  ['bearer old', true],
  ['Bearer undefined', true],
  [undefined, true],
  ['Basic YTpi', false],
  ['DPoP old', false],
  ['bare', false],
])('a renewed bearer token replaces "%s": %s', (own, replaces) => {
  const headers = new Headers(own ? { authorization: own } : {});
  expect(mayTakeRenewal(headers, [['authorization', 'Bearer new']])).toBe(replaces);
});

test.each<[Record<string, string>, string, boolean]>([
  [{ dpop: 'a.b.c' }, '', true],
  [{ authorization: 'Hawk id="a", nonce="b", mac="c"' }, '', true],
  [{ authorization: 'Signature keyId="a",headers="date x-nonce"' }, '', true],
  [{ 'x-wsse': 'UsernameToken Username="a", Nonce="b"' }, '', true],
  [{ 'x-ca-nonce': '1', 'x-ca-signature': '2' }, '', true],
  [{}, '?oauth_nonce=1&oauth_signature=2', true],
  [{}, '?SignatureNonce=1&Signature=2', true],
  [{ 'x-wp-nonce': '1', authorization: 'Bearer a' }, '', false],
  [{ 'x-wp-nonce': '1', 'x-design-id': '2' }, '', false],
  [{ authorization: 'Bearer announce' }, '?_wpnonce=1', false],
  [{}, '?X-Amz-Signature=1', false],
])('%j with the query "%s" carries a one-time proof: %s', (headers, query, carries) => {
  expect(carriesProof(new Headers(headers), new URL(`https://app.test/${query}`))).toBe(carries);
});

test.each<[Record<string, string>, boolean]>([
  [{ 'www-authenticate': 'DPoP error="use_dpop_nonce"' }, true],
  [{ 'www-authenticate': 'Digest nonce="2", stale=TRUE' }, true],
  [{ 'dpop-nonce': '2' }, true],
  [{ 'dpop-nonce': '2', 'www-authenticate': 'DPoP error="invalid_token"' }, false],
  [{}, false],
])('a refusal with %j asks only for a nonce: %s', (headers, asks) => {
  expect(asksForNonce(new Response(null, { status: 401, headers }))).toBe(asks);
});
