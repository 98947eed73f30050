import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { Query } from 'cgi-simple';
import { FormLogError, readFormLog, streamFormLog } from 'cgi-simple/log';
import fc from 'fast-check';
import { fixture, root, tempFolder } from '../support/files.mjs';
import { fieldsOf, logFile, readAll } from '../support/form-logs.mjs';
import { run, runNode } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

async function streamAll(chunks, options) {
  const records = [];
  for await (const record of streamFormLog(Readable.from(chunks), options)) records.push(fieldsOf(record));
  return records;
}

const byteByByte = (bytes) => Array.from(Buffer.from(bytes), (byte) => Uint8Array.of(byte));

describe('the sample logs', () => {
  const expected = JSON.parse(fs.readFileSync(fixture('form-logs/expected.json'), 'utf8'));
  for (const [name, records] of Object.entries(expected)) {
    test(`${name} reads the same from a path, a URL, a descriptor and a stream of single bytes`, async () => {
      const file = fixture('form-logs', name);
      assert.deepEqual(readAll(file), records);
      assert.deepEqual(readAll(pathToFileURL(file)), records);
      const fd = fs.openSync(file);
      assert.deepEqual(readAll(fd), records);
      fs.closeSync(fd);
      assert.deepEqual(await streamAll(byteByByte(fs.readFileSync(file))), records);
    });
  }

  test('version 1 of our own marks is read', () => {
    const problems = [];
    assert.deepEqual(readAll(fixture('formats/form-log-1.log'), { onProblem: (error) => problems.push(error) }), [
      { name: ['Kim'], total: ['12'] },
      { '': [''], name: ['Ada'], note: ['a\0b'], total: ['6'] },
    ]);
    assert.deepEqual(
      problems.map(({ code, line }) => [code, line]),
      [['TORN_RECORD', 4]],
    );
  });
});

describe('logs as people have them', () => {
  const two = [{ a: ['é 😀'] }, { b: ['2'] }];
  const text = 'a=é 😀\n=\nb=2\n=\n';
  const head = 'From form@shop.test Mon Jan  5 10:00:00 2026\nReceived: by x;\n\tid=4\nX-Spam:score=0\n';
  const cases = {
    'CR alone': [text.replaceAll('\n', '\r'), two],
    'UTF-16BE': [Buffer.from(`\ufeff${text}`, 'utf16le').swap16(), two],
    'UTF-16 with no mark': [Buffer.from(text, 'utf16le'), two],
    'two files with byte-order marks, joined': ['\ufeffa=é 😀\r\n=\r\n\ufeffb=2\r\n=\r\n\x1a', two],
    'spaces around names and values': ['  a = é 😀\t\n =\n\n\nb =2\n', two],
    'raw windows-1252': [Buffer.from('a=Zo\xeb \x80\n', 'latin1'), [{ a: ['Zoë €'] }]],
    'typed UTF-8 beside a Latin-1 escape': ['a=é%EB\n', [{ a: ['éë'] }]],
    'a mailbox': [`${head}\na=é 😀\n=\n\n${head}\nb=2\n=\n`, two],
    'quoted-printable mail, then plain mail': [
      `${head}Content-Transfer-Encoding: quoted-printable\n\na=3D=C3=\n=A9 =F0=9F=98=80\n=3D\n\n${head}\nb=2\n=\n`,
      two,
    ],
    'names that look like headers or like each other': [
      'to:x=1\nto=2\n=\nto:xy=3\nt%6F=4\n=\n',
      [
        { 'to:x': ['1'], to: ['2'] },
        { 'to:xy': ['3'], to: ['4'] },
      ],
    ],
    'an empty file': ['', []],
    'blank lines only': ['\n\r\n \n', []],
  };
  for (const [title, [bytes, records]] of Object.entries(cases)) {
    test(title, async () => {
      assert.deepEqual(readAll(logFile(bytes)), records);
      assert.deepEqual(await streamAll(byteByByte(bytes)), records);
    });
  }

  test('the charset option decodes old escapes, and leaves UTF-8 alone', () => {
    const file = logFile('a=%93%FA%96%7B%83A\nb=%E6%97%A5\n=\n');
    assert.deepEqual(readAll(file, { charset: 'shift_jis' }), [{ a: ['日本ア'], b: ['日'] }]);
  });
});

describe('problems', () => {
  test('a line that makes no sense throws with its file and line, after the records above it', () => {
    const file = logFile('a=1\r\n=\r\nb=2\r\nwhat\x1b[2J\r\n=\r\n');
    const reader = readFormLog(file);
    assert.equal(reader.next().value.param('a'), '1');
    const message = `${file}:4: "what\\x1b[2J" is not name=value or a lone =`;
    assert.throws(() => reader.next(), { name: 'FormLogError', code: 'BAD_LINE', file, line: 4, message });
  });

  const nonsense = {
    'a row of equals signs': ['a=1\n=====\nb=2\n', 2],
    'an error message that looks like a header': ['Error: disk full\n\na=1\n', 1],
    'a header with no blank line below it': ['Subject: order\na=1\n', 1],
    'a header inside a record': ['a=1\nSubject: order\n\n=\n', 2],
    'zeros left by a crash': ['a=1\n=\n\0\0\0b=2\n=\n', 3],
    'a last line cut in its name': ['a=1\nna', 2],
  };
  for (const [title, [text, line]] of Object.entries(nonsense)) {
    test(`${title} is reported`, () => assert.throws(() => readAll(logFile(text)), { code: 'BAD_LINE', line }));
  }

  test('onProblem hears of every bad line, and reading goes on', async () => {
    const lines = [];
    const records = await streamAll([`a=1\n${'?\n'.repeat(20)}b=2\n=\nc=3`], { onProblem: (e) => lines.push(e.line) });
    assert.deepEqual(records, [{ a: ['1'], b: ['2'] }, { c: ['3'] }]);
    assert.deepEqual(
      lines,
      Array.from({ length: 20 }, (_, i) => i + 2),
    );
  });

  test('a torn record gives a warning by default, and one mark more gives nothing', async () => {
    const file = logFile('a=1\nna\n%2Etorn=1\n=\nb=2\n=\n\n%2Etorn=1\n=\nc=3\n=\n');
    const script = `for (const q of require('cgi-simple/log').readFormLog(process.argv[1])) console.log(q.queryString())`;
    const { stdout, stderr } = await runNode(['-e', script, file], { cwd: root });
    assert.equal(stdout, 'b=2\nc=3\n');
    assert.deepEqual(stderr.match(/:\d+: left out.*/g), [
      ':1: left out a record that was cut short; if it is whole, delete line 3',
    ]);
  });

  const unreadable = {
    gzip: [gzipSync('a=1\n=\n'), /:1: this is compressed with gzip/],
    'base64 mail': ['Subject: x\nContent-Transfer-Encoding: base64\n\nYT0xCg==\n', /:1: this mail is base64/],
    'UTF-16 with half a character': [Buffer.from('\ufeffa=1\nb=\ud800x\n', 'utf16le'), /:2: .*not UTF-16/],
    'UTF-16 with half a unit': [Buffer.from('\ufeffa=12', 'utf16le').subarray(0, -1), /:1: .*not UTF-16/],
  };
  for (const [title, [bytes, message]] of Object.entries(unreadable)) {
    test(`${title} is refused, whatever onProblem does`, () => {
      assert.throws(() => readAll(logFile(bytes), { onProblem() {} }), { code: 'BAD_ENCODING', message });
    });
  }

  test('a record at a limit passes, and one past it does not', () => {
    const file = logFile('a=1\nb=2\n=\n'.repeat(2));
    assert.equal(readAll(file, { maxRecordBytes: 9, maxRecordValues: 2 }).length, 2);
    assert.throws(() => readAll(file, { maxRecordBytes: 8 }), { code: 'MAX_RECORD_BYTES', line: 3 });
    assert.throws(() => readAll(file, { maxRecordValues: 1 }), { code: 'MAX_RECORD_VALUES', line: 2 });
  });

  test('an endless line is refused at the default limit', needs('/dev/zero'), () => {
    assert.throws(
      () => readAll('/dev/zero'),
      (error) => error instanceof FormLogError && error.code === 'MAX_RECORD_BYTES',
    );
  });

  test("a programmer's mistake throws at once", () => {
    const file = logFile('');
    assert.throws(() => readFormLog(`${file}.missing`), { code: 'ENOENT' });
    assert.throws(() => readFormLog(file, { onError() {} }), /no option onError/);
    assert.throws(() => readFormLog(file, { charset: 'klingon' }), /charset/);
    assert.throws(() => readFormLog(file, { maxRecordBytes: -1 }), /maxRecordBytes/);
    assert.throws(() => readFormLog(new PassThrough()), /use streamFormLog/);
    assert.throws(() => streamFormLog(file), /use readFormLog/);
  });
});

describe('a reader', () => {
  test('gives new Query() one record at a time, then empty ones', () => {
    const reader = readFormLog(logFile('a=1\n=\n\nb=2\n=\n'));
    const take = () => [new Query(reader).queryString(), reader.line];
    assert.deepEqual([take(), take(), take(), take()].flat(), ['a=1', 1, 'b=2', 4, '', 4, '', 4]);
  });

  test('feeds restore_parameters', async () => {
    const script = `const { restore_parameters, query_string } = require('cgi-simple/standard');
      const reader = require('cgi-simple/log').readFormLog(0);
      for (let i = 0; i < 3; i++) { restore_parameters(reader); console.log(query_string()); }`;
    const { stdout } = await runNode(['-e', script], { cwd: root, input: 'a=1\n=\nb=2\n=\n' });
    assert.equal(stdout, 'a=1\nb=2\n\n');
  });

  test('closes its file when a loop is left, on an error and on disposal', needs('/proc/self/fd'), () => {
    const file = logFile('a=1\n=\n?\n');
    const open = () => fs.readdirSync('/proc/self/fd').length;
    const before = open();
    const [first] = readFormLog(file);
    assert.equal(first.param('a'), '1');
    assert.throws(() => readAll(file), FormLogError);
    readFormLog(file)[Symbol.dispose]();
    assert.equal(open(), before);
  });

  test('of a stream gives a record before the stream ends, and passes on its error', async () => {
    const stream = new PassThrough();
    const records = streamFormLog(stream);
    stream.write('a=1\n=\nb=');
    assert.equal((await records.next()).value.param('a'), '1');
    stream.destroy(new Error('lost'));
    await assert.rejects(records.next(), /lost/);
  });

  test('takes a web stream', async () => {
    const { value } = await streamFormLog(new Blob(['a=1\n=\n']).stream()).next();
    assert.equal(value.param('a'), '1');
  });
});

describe('the round trip', () => {
  const awkward = ['=', '&', '\n', '\r', '\0', '%', '+', ' ', '\ufeff', '.torn', '%2Etorn', '1', 'From:', '__proto__'];
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...awkward), maxLength: 3 }));
  const records = fc.array(fc.array(fc.tuple(text, text)), { minLength: 1 });
  const entries = (q) => q.param().map((name) => [name, q.multiParam(name)]);

  test('keeps any parameters, in order', () => {
    const file = path.join(tempFolder(), 'any.log');
    const property = fc.property(records, (lists) => {
      const queries = lists.map((pairs) => new Query(new URLSearchParams(pairs), { noNull: false }));
      fs.rmSync(file, { force: true });
      for (const q of queries) q.save(file);
      assert.deepEqual(Array.from(readFormLog(file), entries), queries.map(entries));
    });
    fc.assert(property, { numRuns: 500 });
  });

  test('keeps records past the limits of a request', () => {
    const file = logFile('');
    const fields = { many: Array.from({ length: 20_000 }, String), long: ['é'.repeat(200_000)] };
    new Query(fields).save(file);
    assert.deepEqual(readAll(file), [fields]);
  });

  const forms = [
    { name: ['Zoë 日本'], 'a b&c': ['1+1=2;\r\n', '', '100%'] },
    { '': ['x'], z: ["~*'()!"] },
  ];

  test('CGI.pm reads what we write', needs('perl:CGI', 'perl:JSON::PP'), async () => {
    const file = logFile('');
    for (const form of forms) new Query(form).save(file);
    const perl = `open my $log, '<', $ARGV[0] or die; my @all;
      until (eof $log) { my $q = CGI->new($log); push @all, { map { $_ => [$q->multi_param($_)] } $q->param } }
      print JSON::PP->new->encode(\\@all)`;
    assert.deepEqual(JSON.parse((await run('perl', ['-MCGI', '-MJSON::PP', '-e', perl, file])).stdout), forms);
  });

  for (const module of ['CGI', 'CGI::Simple']) {
    test(`we read what ${module} writes`, needs(`perl:${module}`), async () => {
      const perl = `${module}->new($_)->save(\\*STDOUT) for @ARGV`;
      const { bytes } = await run('perl', [`-M${module}`, '-e', perl, new Query(forms[0]).queryString(), 'z=%EB']);
      assert.deepEqual(readAll(logFile(bytes)), [forms[0], { z: ['ë'] }]);
    });
  }
});
