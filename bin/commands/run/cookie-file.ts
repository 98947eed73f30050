// A cookie jar in the Netscape format, which curl and wget read and write too.
import { readFileSync, writeFileSync } from 'node:fs';
import { CookieJar, type StoredCookie } from '../../../lib/codec/cookie-jar';
import { errorCode } from '../../../lib/errors';
import { replaceFile } from '../../../lib/system/replace-file';

const HTTP_ONLY = '#HttpOnly_';
const ENTRY = /^\.?([^\t.#][^\t]*)\t(TRUE|FALSE)\t([^\t]*)\t(TRUE|FALSE)\t(\d*)\t([^\t]*)(?:\t(.*))?$/i;

/** A cookie file that can't be read. Writing the jar would destroy whatever the file really is. */
class CookieFileError extends Error {
  override name = 'CookieFileError';
}

export function parseCookieFile(text: string, file: string): StoredCookie[] {
  const lines = text.replace(/^\xef\xbb\xbf/, '').split(/\r\n?|\n/);
  return lines.flatMap((line, index) => {
    const httpOnly = line.startsWith(HTTP_ONLY);
    if (!httpOnly && (line.startsWith('#') || line.trim() === '')) return [];
    const entry = ENTRY.exec(httpOnly ? line.slice(HTTP_ONLY.length) : line);
    if (!entry) throw new CookieFileError(`${file}:${index + 1}: this is not a line of a Netscape cookie file`);
    const [, domain = '', subdomains = '', path = '', secure = '', seconds = '', name = '', value = ''] = entry;
    return {
      name,
      value,
      domain: domain.toLowerCase(),
      hostOnly: !/true/i.test(subdomains),
      path,
      expires: Number(seconds) * 1000 || undefined,
      secure: /true/i.test(secure),
      httpOnly,
    };
  });
}

function formatEntry({ name, value, domain, hostOnly, path, expires = 0, secure, httpOnly }: StoredCookie): string {
  const flag = (on: boolean): string => (on ? 'TRUE' : 'FALSE');
  const host = (httpOnly ? HTTP_ONLY : '') + (hostOnly ? '' : '.') + domain;
  const seconds = Math.min(Math.ceil(expires / 1000), Number.MAX_SAFE_INTEGER);
  const cells = [
    host,
    flag(!hostOnly),
    path.replaceAll('\t', '%09'),
    flag(secure),
    seconds,
    name.replaceAll('\t', '%09'),
  ];
  return `${cells.join('\t')}\t${value}\n`;
}

export const formatCookieFile = (cookies: StoredCookie[]): string =>
  `# Netscape HTTP Cookie File\n${cookies.map(formatEntry).join('')}`;

/** A file that does not exist yet is an empty jar. */
export function loadJar(file: string): CookieJar {
  try {
    return new CookieJar(parseCookieFile(readFileSync(file, 'latin1'), file));
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return new CookieJar();
    throw error;
  }
}

export function saveJar(file: string, jar: CookieJar): void {
  replaceFile(file, (fd) => writeFileSync(fd, formatCookieFile(jar.list()), 'latin1'), 0o600);
}
