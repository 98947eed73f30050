import { RequestParser } from '../../lib/request/parser.ts';
import { resolveSettings } from '../../lib/request/settings.ts';

/** Makes `size` bytes of one Latin-1 text, repeated between two others. */
export function repeat(text, before = '', after = '') {
  return (size) => Buffer.from(before + text.repeat(size / text.length) + after, 'latin1');
}

/** The bytes in pieces of random sizes, or whole. */
export function* pieces(bytes, random) {
  const longest = random ? [1, 9, 24, 200][Math.floor(random() * 4)] : 0;
  for (let at = 0; at < bytes.length;) {
    yield bytes.subarray(at, (at += random ? 1 + Math.floor(random() * longest) : 65_536));
  }
}

const settings = resolveSettings({
  uploads: true,
  postMax: -1,
  noNull: false,
  limits: { params: Infinity, files: Infinity },
});

/** A POST's form, with the limits on counts lifted. */
export function post(type, bytes, random) {
  const env = { REQUEST_METHOD: 'POST', CONTENT_TYPE: type, CONTENT_LENGTH: String(bytes.length) };
  const parser = new RequestParser(env, settings, false);
  for (const piece of pieces(bytes, random)) parser.push(piece);
  return parser.end();
}
