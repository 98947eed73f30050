import { readFileSync } from 'node:fs';
import { decodeFile } from '../codec/charset';
import { BrokenLine, parseEnvFile } from '../codec/env-file';
import { errorCode, withPath } from '../errors';
import { sitePath } from './home';

/**
 * The names and values in the file settings.env in the site's home, or `{}` if there is no such file. Each call reads
 * the file. A broken line throws.
 * @example const { MAIL_TO = 'shop@example.com' } = siteSettings();
 */
export function siteSettings(): Record<string, string | undefined> {
  const file = sitePath('settings.env');
  try {
    return Object.fromEntries(parseEnvFile(decodeFile(readFileSync(file))));
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return {};
    if (error instanceof BrokenLine) error.message = `${file}, ${error.message}`;
    throw withPath(error, file);
  }
}
