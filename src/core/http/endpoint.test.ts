import { expect, test } from 'vitest';
import { endpointOf } from './endpoint.js';

const endpointAt = (path: string, method = 'GET') => endpointOf(method, new URL(path, 'https://app.test'));

test.each([
  ['/users/1/posts/22', '/users/345/posts/6'],
  ['/orders/0b8f6a52-3c1d-4e0a-9f57-aa10c3d2e901', '/orders/7'],
  ['/img/photo-1.jpg', '/img/photo-2.jpg'],
  ['/search?q=a', '/search?q=b'],
])('%s and %s are one endpoint', (one, other) => {
  expect(endpointAt(one)).toBe(endpointAt(other));
});

test.each([
  ['/users', '/orders'],
  ['/v1/users', '/v2/users'],
  ['/files/1.jpg', '/files/1.mp4'],
  ['/a', 'https://other.test/a'],
])('%s and %s are two', (one, other) => {
  expect(endpointAt(one)).not.toBe(endpointAt(other));
});

test('the method counts, and a long path takes bounded space', () => {
  expect(endpointAt('/a', 'POST')).not.toBe(endpointAt('/a'));
  expect(endpointAt(`/${'a'.repeat(10_000)}`).length).toBeLessThan(300);
});

test('a path of a million near misses is read in one pass', () => {
  expect(endpointAt(`/${'.a1'.repeat(300_000)}!`)).toBe('GET https://app.test/*');
});
