// Writes query strings that the script reads back as they were meant, whatever its charset.
import { formCharset } from '../codec/charset';
import { urlEncode } from '../codec/percent';
import { type Fields, formatPairs } from '../codec/urlencoded';
import { lazy } from '../system/lazy';
import type { Settings } from './settings';

const loadLegacyUrls = lazy(() => require('../codec/legacy-urls') as typeof import('../codec/legacy-urls'));

export function formatQuery(fields: Fields, { charset, semicolons, splitSemicolons }: Settings): string {
  const label = fields.get('_charset_')?.find(Boolean) ?? charset;
  const pairs = label === undefined ? formatPairs(fields) : loadLegacyUrls().formatPairsIn(fields, label);
  return pairs.join(semicolons && splitSemicolons ? ';' : '&');
}

export function escapeForQuery(text: string, { charset = 'utf-8' }: Settings): string {
  const name = formCharset(charset)!;
  return name === 'utf-8' ? urlEncode(text) : loadLegacyUrls().urlEncodeIn(text, name);
}

/** Escapes the text in a URL's query for this script, if the URL leads back to it. Others are left to UTF-8. */
export function escapeOwnQuery(url: string, script: () => string, settings: Settings): string {
  if (settings.charset === undefined || !/\?.*[^\0-\x7f]/s.test(url) || !URL.canParse(url, script())) return url;
  const { origin, pathname } = new URL(url, script());
  if (!`${origin}${pathname}/`.startsWith(script().replace(/\/?$/, '/'))) return url;
  return url.replace(/(?<=^[^?#]*)\?[^#]*/, (query) =>
    query.replace(/[^\0-\x7f]+/g, (text) => escapeForQuery(text, settings)),
  );
}
