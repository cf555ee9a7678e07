import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { oneWayImports } from './scripts/one-way-imports.js';

export default typescript.config(
  { ignores: ['**/dist'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['{src,sw,demo,e2e}/**/*.ts'],
    ignores: ['**/*.test.ts', 'src/testing/**'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['{src,sw}/**/*.ts'],
    ignores: ['**/*.test.ts', 'src/testing/**'],
    plugins: { local: { rules: { 'one-way-imports': oneWayImports } } },
    rules: { 'local/one-way-imports': 'error' },
  },
  {
    files: ['src/{core,features}/**/*.ts'],
    ignores: ['**/*.test.ts', 'src/core/identity/run-refresh.ts'],
    rules: {
      'no-restricted-globals': ['error', 'self', 'window', 'navigator', 'location', 'fetch', 'setTimeout', 'indexedDB'],
    },
  },
  {
    // What e2e/rig/agent.ts gives to the functions that tests run in a page.
    files: ['e2e/**/*.js'],
    languageOptions: { globals: { steady: 'writable', steadyfetch: 'readonly', app: 'readonly' } },
  },
);
