import { escapeHTML } from '../codec/html';
import type { ParsedRequest } from '../request/parsed-request';

/** Values as escaped text for a page. */
export function preformatted(values: unknown[]): string {
  const { inspect } = require('node:util') as typeof import('node:util');
  const whole = { depth: 6, maxArrayLength: null, maxStringLength: null };
  return `<pre>${escapeHTML(values.map((value) => inspect(value, whole)).join('\n'))}</pre>`;
}

export function summarize({ fields, files = [], error }: ParsedRequest): object {
  return {
    params: Object.fromEntries(fields),
    ...(files.length > 0 && {
      files: files.map(({ field, filename, type, size }) => ({ field, filename, type, size })),
    }),
    ...(error && { error: error.message }),
  };
}
