import assert from 'node:assert/strict';
import fs from 'node:fs';
import { closingFor, formatRecord } from '../../../lib/codec/record.ts';
import { resolveLogOptions } from '../../../lib/log/options.ts';
import { RecordParser } from '../../../lib/log/parser.ts';
import { repeat } from '../support.mjs';

const samples = new URL('../../../fixtures/form-logs/', import.meta.url);

export const seeds = [
  ...fs.readdirSync(samples).flatMap((name) => (name.endsWith('.log') ? fs.readFileSync(new URL(name, samples)) : [])),
  'a=1\nna\n%2Etorn=1\n=\n=&\n=\n',
  'Subject: x\nContent-Transfer-Encoding: quoted-printable\n\na=3D=\n1\n=3D\n',
];

export const words = ['\n=\n', '=', '=&', '\r\n', '\r', '%', '%C3', '+', ' ', '\0', '\ufeff', '%2Etorn=1\n', 'To: x\n'];

/** The records and the problems, in the order that a caller sees them. */
function read(bytes, nextSize = () => 65_536) {
  const events = [];
  const parser = new RecordParser(resolveLogOptions({ onProblem: (error) => events.push(error.message) }, 'log'));
  const drain = () => {
    for (let fields; (fields = parser.next());) events.push(fields);
  };
  try {
    for (let at = 0; at < bytes.length; drain()) parser.push(bytes.subarray(at, (at += nextSize())));
    parser.end();
    drain();
  } catch (error) {
    if (error.name !== 'FormLogError') throw error;
    events.push(error.message);
  }
  return events;
}

export const parse = (bytes) => void read(bytes);

export function check(bytes, random) {
  const events = read(bytes);
  assert.deepEqual(
    read(bytes, () => 1 + Math.floor(random() * 9)),
    events,
  );
  const records = events.filter((event) => event instanceof Map);
  const written = records.map(formatRecord).join('');
  assert.deepEqual(read(Buffer.from(written)), records);

  // Wherever our own log is cut, the record that is saved next stands alone.
  const cut = written.slice(0, Math.floor(random() * written.length));
  const next = new Map([['next', ['1']]]);
  assert.deepEqual(read(Buffer.from(cut + closingFor(cut) + formatRecord(next))).at(-1), next);
}

export const shapes = {
  'usual records': repeat('name=Zo%C3%AB+M\nitems=tea\nqty=2\n=\n'),
  'typed records': repeat('name = Zo\xc3\xab M\r\n\r\n= \r\n'),
  'one long line': repeat('x', 'a='),
  'one line of escapes': repeat('%EB%', 'a='),
  'one line of spaces': repeat(' ', 'From x '),
  'one line like a mailbox': repeat('1: ', 'From x '),
  'one name repeated': repeat('a=1\n'),
  'lines with no =': repeat(`${'x'.repeat(99)}\n`),
  'an endless header': repeat('To: x\n'),
  'soft line breaks': repeat('x=\n', 'To: x\nContent-Transfer-Encoding: quoted-printable\n\n'),
  'UTF-16': (size) => Buffer.from('a=é\r\n=\r\n'.repeat(size / 16), 'utf16le'),
};
