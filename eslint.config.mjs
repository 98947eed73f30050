import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

// Imports point up this list. A folder may use the ones before it, never the ones after.
const layers = [
  'codec',
  'system',
  'request',
  'response',
  'query',
  'site',
  'sql',
  'log',
  'host',
  'testing',
  'forms',
  'session',
  'flow',
  'auth',
];

const direction = layers.map((layer, index) => ({
  files: [`lib/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${[...layers.slice(index + 1), 'bin', 'index', 'standard'].join('|')})(/|$)`,
            message: `Imports point up: ${layers.join(' < ')}.`,
          },
          ...(layer === 'codec' ? [{ regex: '^node:(?!buffer$)', message: 'A codec does no I/O.' }] : []),
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', 'build', 'fixtures', '**/node_modules'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    // Control characters are what many of the patterns here look for.
    rules: { eqeqeq: ['error', 'smart'], 'no-control-regex': 'off', 'prefer-const': 'error' },
  },
  {
    files: ['**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      // A require() inside a function keeps a module off the path of requests that don't need it.
      '@typescript-eslint/no-require-imports': 'off',
    },
  },
  direction,
);
