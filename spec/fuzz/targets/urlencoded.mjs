import assert from 'node:assert/strict';
import { decodeUnlabelled } from '../../../lib/codec/charset.ts';
import { escapeHighBytes } from '../../../lib/codec/percent.ts';
import { sentBytes, tryUrlencoded } from '../../../lib/request/parsed-request.ts';
import { resolveSettings } from '../../../lib/request/settings.ts';
import { formatPairs } from '../../../lib/codec/urlencoded.ts';
import { post, repeat } from '../support.mjs';

const TYPE = 'application/x-www-form-urlencoded';

const WHOLE = resolveSettings({ splitSemicolons: false });

export const seeds = [
  'a=1&b=two+words;a=%C3%A9%F0%9F%8D%B5&=&c',
  'green+tea%21',
  '_charset_=shift_jis&a=%93%FA',
  'a=%E9%80',
];
export const words = [
  '&',
  ';',
  '=',
  '+',
  '%',
  '%0',
  '%00',
  '%C3',
  '%A9',
  '%ED%A0%80',
  '%F4%90',
  '%E0%80',
  'é',
  '__proto__',
];

export const parse = (bytes) => post(TYPE, bytes);

/** The same reading, done the slow and obvious way. */
function plainly(text) {
  const unescape = (part) =>
    part.replaceAll('+', ' ').replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(`0x${hex}`));
  const decode = (part) => decodeUnlabelled(Buffer.from(unescape(part), 'latin1'));
  const pairs = /[&;=]/.test(text)
    ? text
        .split(/[&;]/)
        .filter(Boolean)
        .map((pair) => /^([^=]*)=?([^]*)/.exec(pair).slice(1).map(decode))
    : decode(text)
        .split(/[ \t-\r]/)
        .filter(Boolean)
        .map((word) => ['keywords', word]);
  const fields = new Map();
  for (const [name, value] of pairs) fields.set(name, [...(fields.get(name) ?? []), value]);
  return [...fields];
}

export function check(bytes, random) {
  const form = post(TYPE, bytes, random);
  const { fields, error } = form;
  if (error) return assert.equal(error.code, 'UNKNOWN_CHARSET');
  if (bytes.includes('_charset_=') || fields.has('_charset_')) return;
  assert.deepEqual([...fields], plainly(bytes.toString('latin1')));
  if (bytes.length > 0) assert.deepEqual(form.body, bytes);
  for (const [name, [first]] of [...fields].slice(0, 5)) {
    // Keywords are decoded together, and not one by one.
    if (/[&;=]/.test(bytes.toString('latin1'))) assert.equal(decodeUnlabelled(sentBytes(form, name, {})), first);
  }
  const whole = tryUrlencoded(`a=${escapeHighBytes(bytes).replaceAll('&', ';')}`, WHOLE).fields;
  assert.deepEqual([...whole.keys()], ['a']);
  assert.deepEqual(parse(Buffer.from(formatPairs(fields).join('&'))).fields, fields);
}

export const shapes = {
  'usual fields': repeat('name=Zo%C3%AB+M&items=tea&qty=2&'),
  'one name repeated': repeat('a=1&'),
  'names that all differ': (size) => Buffer.from(Array.from({ length: size / 10 }, (_, n) => `${1e7 + n}=`).join('&')),
  'stray percent signs': repeat('%', 'a='),
  'legacy bytes': repeat('\xe9\x80', 'a='),
  'legacy escapes in many fields': repeat('a=%E9%80&'),
  'a run of spaces': repeat('+', 'a='),
  'a run of spaces among keywords': repeat('+', 'a', 'b'),
  'separators alone': repeat('&;'),
};
