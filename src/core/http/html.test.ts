import { expect, test } from 'vitest';
import { beginsDocument } from './html.js';

test.each([
  ['a document', '<!-- proxy -->\n<!DOCTYPE html>', true],
  ['a document under a long licence', `<!-- ${'licence '.repeat(200)}--><html>`, true],
  ['a fragment', '<!-- row --><li>Saved</li>', false],
  ['JSON that holds markup', '{"note":"<!-- <html>"}', false],
])('%s', (_, body, isDocument) => expect(beginsDocument(new TextEncoder().encode(body))).toBe(isDocument));
