import assert from 'node:assert/strict';
import fs from 'node:fs';
import { inspect } from 'node:util';
import { test } from 'node:test';
import { siteSettings } from 'cgi-simple/site';
import { documented } from '../support/docs.mjs';
import { tempFolder } from '../support/files.mjs';

const file = `${(process.env.CGI_SIMPLE_HOME = tempFolder())}/settings.env`;
function read(content) {
  fs.writeFileSync(file, content);
  return siteSettings();
}

test('with no file there are no settings', () => assert.deepEqual(siteSettings(), {}));

test('the documented file reads the same however it was saved, and stays out of process.env', () => {
  const text = documented('docs/site.md', 'sh', 'MAIL_TO');
  for (const saved of [
    text,
    text.trimEnd(),
    `\ufeff${text.replaceAll('\n', ' \r\n\r\n')}`,
    text.replaceAll('\n', '\r'),
    Buffer.from(text, 'latin1'),
    Buffer.from(`\ufeff${text}`, 'utf16le'),
  ]) {
    assert.deepEqual(read(saved), { MAIL_TO: 'orders@example.com', TITLE: 'Café #1', PASSWORD: 'a\\b$c' });
  }
  assert.equal(process.env.MAIL_TO, undefined);
});

test('a value is kept whole', () => {
  for (const [written, value] of [
    ['', ''],
    [' # none', ''],
    ['#fff', '#fff'],
    ["it's a=b#c $HOME \\n # note", "it's a=b#c $HOME \\n"],
    ['" a\\n\\"\\\\\\$\\d "', ' a\n"\\$\\d '],
    ["'C:\\new\\'", 'C:\\new\\'],
    ['"one\r\n# two"', 'one\n# two'],
    ['first\nA=second', 'second'],
  ]) {
    assert.deepEqual(read(`A=${written}\nexport=1`), { A: value, export: '1' }, written);
  }
  assert.deepEqual(Object.entries(read('__proto__=a')), [['__proto__', 'a']]);
});

test('a broken line is named by its number, and never shown', () => {
  for (const line of ['secret', 'A: secret', '=secret', 'A="secret', 'A="secret"s', 'A=secret #1', 'A=“secret”']) {
    assert.throws(
      () => read(`B="1\n2"\n\n${line}\nC="3"\n`),
      (error) => error.message.startsWith(`${file}, line 4: `) && !inspect(error).includes('secret'),
      line,
    );
  }
});
