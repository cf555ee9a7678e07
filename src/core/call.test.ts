import { expect, test } from 'vitest';
import { settingsFrom } from '../config/settings.js';
import { createCall } from './call.js';

function endpointOf(path: string, method = 'GET') {
  const url = new URL(path, 'https://app.test');
  const request = new Request(url, { method });
  const options = settingsFrom({}).optionsFor(url, method);
  return createCall({ id: '', url, request, options, signal: request.signal, now: () => 0, listener() {} }).endpoint;
}

test.each([
  ['/users/1/posts/22', '/users/345/posts/6'],
  ['/orders/0b8f6a52-3c1d-4e0a-9f57-aa10c3d2e901', '/orders/7'],
  ['/img/photo-1.jpg', '/img/photo-2.jpg'],
  ['/search?q=a', '/search?q=b'],
])('%s and %s are one endpoint', (one, other) => {
  expect(endpointOf(one)).toBe(endpointOf(other));
});

test.each([
  ['/users', '/orders'],
  ['/v1/users', '/v2/users'],
  ['/files/1.jpg', '/files/1.mp4'],
  ['/a', 'https://other.test/a'],
])('%s and %s are two', (one, other) => {
  expect(endpointOf(one)).not.toBe(endpointOf(other));
});

test('the method counts, and a long path takes bounded space', () => {
  expect(endpointOf('/a', 'POST')).not.toBe(endpointOf('/a'));
  expect(endpointOf(`/${'a'.repeat(10_000)}`).length).toBeLessThan(300);
});
