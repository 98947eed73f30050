import assert from 'node:assert/strict';
import fs from 'node:fs';
import { decodeContents, encodeContents, publicNames } from '../../../lib/session/contents.ts';
import { fromPerl, toPerl } from '../../../lib/session/perl/translate.ts';
import { repeat } from '../support.mjs';

const samples = new URL('../../../fixtures/perl-sessions/', import.meta.url);
const START = "$D = {'_SESSION_ID' => 'a',";

export const seeds = [
  ...fs.readdirSync(samples).map((name) => fs.readFileSync(new URL(name, samples))),
  String.raw`${START}'a' => \\'x','b' => bless( do{\(my $o = 1)}, 'JSON::PP::Boolean' ),'c' => qr/a\/b/i,'d' => \*::F};*::F = [1];;$D`,
  String.raw`${START}'a' => [[],{'b' => {}}],'c' => do{my $o},'d' => \[2]};$D->{'a'}[0] = $D->{'a'};$D->{'a'}[1]{'b'} = $D;$D->{'c'} = \$D->{'a'};;$D`,
  String.raw`${START}"\x{e9}" => !!1,'é' => v1.2,'a' => {'x' => [1,-2.5e3]},'b' => [{},{}]};$D->{'b'}[0] = $D->{'a'};$D->{'b'}[1] = $D->{'a'};;$D`,
];

export const words = [
  ...String.raw`' " \ \\ { } [ ] , => ; $D -> @ undef bless( ) \x{ \x{110000} \777 1e999 -0 '__proto__' {'a'} [0]`.split(
    ' ',
  ),
  ...['${', "$D->{'a'} = $D;", 'sub { "DUMMY" }', "'_SESSION_ETIME' => -1,", "'_SESSION_EXPIRE_LIST' => {'a' => 9},"],
  ...["'_SESSION_' => 1,", "'_SESSION_SOURCE' => 'x',", "'_SESSION_ENDS' => 1.5,", "'_SESSION_ATIME' => 1e12,"],
];

function read(bytes) {
  try {
    return { stored: fromPerl(bytes.toString('latin1')) };
  } catch (error) {
    if (error.code !== 'CORRUPT') throw error;
    return { refusal: error.message.replace(/\d+/g, '') };
  }
}

export const parse = (bytes) => void read(bytes);

const valuesOf = (contents) =>
  Object.fromEntries(publicNames(contents).map((name) => [name, contents.values.get(name)]));

/** Changes something at a random depth. */
function edited(value, text, random) {
  if (typeof value !== 'object' || value === null || random() < 0.2) return random() < 0.5 ? text : { [text]: [1] };
  const entries = Object.entries(value);
  const at = Math.floor(random() * (entries.length + 1));
  if (random() < 0.3) entries.splice(at, 1);
  else entries[at] = [entries[at]?.[0] ?? 'new', edited(entries[at]?.[1], text, random)];
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

/** A link back to a parent shows as null. Once a change has parted a shared parent in two, it shows the other. */
function withNullsOf(model, value) {
  if (model === null) return null;
  if (typeof model !== 'object' || typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([key, item]) => [
    key,
    Object.hasOwn(model, key) ? withNullsOf(model[key], item) : item,
  ]);
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

export function check(bytes, random) {
  const { stored, refusal } = read(bytes);
  if (refusal) return refusal;
  const contents = decodeContents(stored);
  const names = publicNames(contents);
  const name = names[Math.floor(random() * names.length)] ?? 'new';
  contents.values.set(name, edited(contents.values.get(name), bytes.toString().slice(-30), random));

  // What is written reads back as the script left it, and is then written the same.
  const asBytes = random() < 0.5;
  const written = toPerl('a', encodeContents(contents), asBytes);
  const again = fromPerl(written);
  const [found, wanted] = [valuesOf(decodeContents(again)), valuesOf(contents)];
  assert.deepEqual(/;\s*\$[^;]*=/.test(written) ? withNullsOf(wanted, found) : found, wanted);
  assert.equal(toPerl('a', again, asBytes), written);
  return `${names.length} names, ${written.split(';').length} statements`;
}

const END = '};;$D';

export const shapes = {
  'usual values': repeat("{'id' => 1001,'name' => 'tea'},", `${START}'a' => [`, `]${END}`),
  'one long string': repeat('x', `${START}'a' => '`, `'${END}`),
  'one string of escapes': repeat('\\x{e9}', `${START}'a' => "`, `"${END}`),
  'an escape that never closes': repeat('\\x{', `${START}'a' => "`, `"${END}`),
  'a string that never closes': repeat('\\\\', `${START}'a' => '`),
  'one name repeated': repeat("'a' => 1,", START, END),
  'long runs of spaces': repeat(' ', START, END),
  'one long number': repeat('1', `${START}'a' => `, END),
  'shared references': repeat("$D->{'a'} = $D->{'b'};", `${START}'a' => [],'b' => []};`, ';$D'),
};
