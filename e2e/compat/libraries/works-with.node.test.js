import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');

test('the versions in "Works with" are those that the tests install', () => {
  const locked = Object.entries(JSON.parse(read('package-lock.json')).packages).map(
    ([path, { name = path.replace('node_modules/', ''), version }]) => `\`${name}\` ${/^\d+\.\d+/.exec(version)}`,
  );
  const stated = read('docs/works-with.md').match(/`\S+` \d+\.\d+/g);
  expect(stated.filter((release) => !locked.includes(release))).toEqual([]);
});
