import assert from 'node:assert/strict';
import { decoderFor } from '../../../lib/codec/charset.ts';
import { encodeText, numericReference } from '../../../lib/codec/encode-text.ts';
import { decodePath, escapeHighBytes } from '../../../lib/codec/percent.ts';
import { decodeVariable } from '../../../lib/codec/variable.ts';
import { tryUrlencoded } from '../../../lib/request/parsed-request.ts';
import { formatQuery } from '../../../lib/request/query-string.ts';
import { resolveSettings } from '../../../lib/request/settings.ts';
import { pathInfoOf } from '../../../lib/request/url.ts';
import { repeat } from '../support.mjs';

const CHARSETS = ['latin1', 'koi8-r', 'Shift_JIS', 'EUC-JP', 'ISO-2022-JP', 'EUC-KR', 'Big5', 'gb18030'];

export const seeds = [
  'Zoë <€5> 東京 똠 🍵',
  Buffer.from('/a/\x95\x5c;\x81\x30\x81\x30\x8e\xb1', 'latin1'),
  '\x1b$BF|\x1b(B',
];
export const words = [
  '\x1b(J',
  '\x1b$B',
  '\x0e',
  '¥',
  '−',
  'ｿ',
  '\\',
  '/',
  ';',
  '%',
  '%2F',
  '&#',
  '<',
  '\u0085',
  '\ufeff',
];

export const parse = (bytes) => encodeText(decoderFor('EUC-KR')(bytes), 'Shift_JIS', numericReference);

export function check(bytes, random) {
  const charset = CHARSETS[Math.floor(random() * CHARSETS.length)];
  const [settings, decode] = [resolveSettings({ charset, noNull: false }), decoderFor(charset)];
  for (const text of [bytes.toString(), decode(bytes)]) {
    // Encoding a page neither makes nor swallows a character of markup.
    const markup = (page) => page.replace(/[^<>"']/g, '');
    assert.equal(markup(decode(encodeText(text, charset, numericReference))), markup(text));
    assert.deepEqual(tryUrlencoded(formatQuery(new Map([['a', [text]]]), settings), settings).fields.get('a'), [text]);
  }
  const cookies = decodeVariable('HTTP_COOKIE', Buffer.concat([bytes, Buffer.from('; last=é')]), charset);
  assert.ok(cookies.endsWith('; last=é'));
  const path = `/${escapeHighBytes(bytes).replace(/\?|%2f/gi, '')}`;
  const given = decodePath(path);
  assert.ok(
    [given, decodePath(path, charset)].includes(
      pathInfoOf({ REQUEST_URI: `/a.cgi${path}`, PATH_INFO: given }, charset),
    ),
  );
}

export const shapes = {
  'text that the page can hold': repeat('a\xec\xed'),
  'text that it cannot': repeat('\xb0\xa1\xb0\xa2'),
  'bytes that are no text': repeat('\xff\x81'),
};
