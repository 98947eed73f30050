// The flags that `record` and `serve --record` share.
import { resolve } from 'node:path';
import { TOKEN } from '../../lib/codec/header-block';
import { UsageError, wholeNumber } from '../terminal/command';
import type { Omitted } from '../traffic/har-format';

/** A wrapper holds these as JSON, so a change here needs a new format of wrapper. */
export interface RecorderSettings {
  file: string;
  /** The most bytes of a request's body, and of a script's output. */
  maxBody: number;
  omit: Omitted;
}

const DEFAULT_MAX_BODY = 10 * 1024 * 1024;

/** Two bodies of this size, with every byte escaped, still fit in one string. */
const LARGEST_MAX_BODY = 64 * 1024 * 1024;

export const RECORDER_FLAGS = {
  'max-body': { type: 'string' },
  'omit-field': { type: 'string', multiple: true },
  'omit-header': { type: 'string', multiple: true },
} as const;

export const RECORDER_HELP = `      --max-body BYTES     Don't record larger requests or responses (default ${DEFAULT_MAX_BODY})
      --omit-field NAME    Keep this field's value out of the recording; may be repeated
      --omit-header NAME   Keep this header out of the recording; may be repeated`;

export function recorderSettings(
  file: string,
  flags: { 'max-body'?: string; 'omit-field'?: string[]; 'omit-header'?: string[] },
): RecorderSettings {
  const headers = new Set(flags['omit-header']?.map((name) => name.toLowerCase()));
  for (const name of headers) {
    if (!TOKEN.test(name)) throw new UsageError(`--omit-header takes the name of a header, not "${name}"`);
  }
  // Both hold the same secret.
  if (headers.has('cookie') || headers.has('set-cookie')) headers.add('cookie').add('set-cookie');
  if (flags['omit-field']?.includes('')) throw new UsageError('--omit-field takes the name of a field');
  return {
    file: resolve(file),
    maxBody: wholeNumber('--max-body', flags['max-body'] ?? String(DEFAULT_MAX_BODY), 1, LARGEST_MAX_BODY),
    omit: { fields: flags['omit-field'] ?? [], headers: [...headers] },
  };
}
