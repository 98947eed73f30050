import assert from 'node:assert/strict';
import { test } from 'node:test';
import { payloadOf } from '../../bin/commands/run/payload.ts';
import { rewriteBody } from '../../bin/traffic/fields.ts';
import { tempFolder, writeFiles } from '../support/files.mjs';

const part = (name) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n`;
const rewritten = (body) =>
  rewriteBody(Buffer.from(body, 'latin1'), 'multipart/form-data; boundary=b', (name) =>
    name === 'a' ? 'new' : undefined,
  ).toString('latin1');

test('rewrites the fields of a multipart body, and leaves every other byte', () => {
  const body = (value) =>
    `before\r\n${part('a')}${value}\r\n${part('k')}\xe9\r\n\r\n${part('a')}${value}\r\n--b--\r\nafter`;
  for (const old of ['a longer value', '']) assert.equal(rewritten(body(old)), body('new'));
});

test('rewrites an empty part that shares its blank line with the boundary', () => {
  assert.equal(rewritten(`${part('a')}--b--`), `${part('a')}new\r\n--b--`);
});

test('refuses to rewrite a multipart body that is cut short', () => {
  assert.throws(() => rewritten(`${part('a')}secret`), /closing boundary is missing/);
});

test('run gives a file the media type of its extension', () => {
  const types = {
    'a.PNG': 'image/png',
    'a.avif': 'image/avif',
    'a.unheard': 'application/octet-stream',
    png: 'application/octet-stream',
  };
  const folder = writeFiles(tempFolder(), Object.fromEntries(Object.keys(types).map((name) => [name, ''])));
  for (const [name, type] of Object.entries(types))
    assert.equal(payloadOf([], { body: `@${folder}/${name}` }).type, type);
});

const rewrittenJson = (text, rewrite) =>
  rewriteBody(Buffer.from(text, 'latin1'), 'application/json', rewrite).toString('latin1');

test('rewrites the fields of JSON, and leaves every other byte', () => {
  const body = (a, b, c) =>
    `\xef\xbb\xbf{ "id": 9007199254740993, "2": [1.50, 1e3, -0, "\\u00e9\xe9"],\n "pin": ${a}, "p\\u0069n": [${b}, null], "x": {"pin": ${c}} }`;
  assert.equal(
    rewrittenJson(body('"1234"', 'true', '{"pin": 1}'), (name) => (name === 'pin' ? 'é"' : undefined)),
    body(...Array(3).fill('"\xc3\xa9\\""')),
  );
});

test('shows a JSON number with all its digits, and keeps it a number where it can', () => {
  const next = { '9007199254740993': '9007199254740995', '1.50': 'NaN' };
  assert.equal(
    rewrittenJson('[9007199254740993,1.50]', (_, value) => next[value]),
    '[9007199254740995,"NaN"]',
  );
});
