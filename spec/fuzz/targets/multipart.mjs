import assert from 'node:assert/strict';
import { closeUploads } from '../../../lib/request/parsed-request.ts';
import { post, repeat } from '../support.mjs';

const TYPE = 'multipart/form-data; boundary=XyZ';
const START = '--XyZ\r\nContent-Disposition: form-data; ';
const [FIELD, FILE, END] = [
  `${START}name="a"\r\n\r\n`,
  `${START}name="f"; filename="a.txt"\r\n\r\n`,
  '\r\n--XyZ--\r\n',
];

export const seeds = [
  `${FILE}${'a longer line --XyZ\r\n--Xy'.repeat(8)}${END}`,
  `${FIELD}one\r\n${FILE}two\r\n-\r\n${FIELD}${END}`,
  `preamble\r\n${START}name=f; filename*=UTF-8''%C3%A9.txt\r\nContent-Type: image/png\r\n\r\nPNG${END}epilogue`,
  `${START}name="a"\r\nContent-Type: text/plain; charset=shift_jis\r\n\r\nx\r\n${START}name=_charset_\r\n\r\nkoi8-r${END}`,
  `${START}name="f"; filename=""\r\n\r\n\r\n${START}\r\n name="a\\"b"; filename="C:\\x y"\r\n${END}`,
  `${FIELD}1\r\n--XyZ\r\nContent-Disposition: attachment; name*=koi8-r''%C1; filename="../a/b/c"\r\n\r\nx${END}`,
  `${START}name*0=a; name*1="b"; filename*0*=utf-8''%C3; filename*1*=%A9; filename*2="/x"\r\n\r\nx${END}`,
];
export const words = [
  '\r\n',
  '\r\n\r\n',
  '\n',
  '\r',
  '--',
  '\r\n--XyZ',
  '\r\n--Xy',
  END,
  `\r\n${FIELD}`,
  `\r\n${FILE}`,
  '"',
  '\\',
  ';',
  ' ',
  '=',
  '%22',
  '; filename=',
  'é',
  '*',
  '*1',
  "''",
  '/..',
  'C:',
  '\0',
  'Content-Disposition:',
];

function read(bytes, random) {
  const form = post(TYPE, bytes, random);
  const files = form.files?.map(({ upload, ...file }) => ({ ...file, content: upload.bytes().toString('latin1') }));
  closeUploads(form);
  const sent = (form.sent ?? []).flatMap((values) => Array.from(values(), ([, bytes]) => bytes.toString('latin1')));
  return { sent, fields: form.fields, files: files ?? [], code: form.error?.code, message: form.error?.message };
}

export const parse = (bytes) => closeUploads(post(TYPE, bytes));

export function check(bytes, random) {
  const form = read(bytes);
  assert.deepEqual(read(bytes, random), form);
  if (form.code) {
    assert.match(form.code, /^(MALFORMED_MULTIPART|UNKNOWN_CHARSET|LIMIT_PART_HEADER_BYTES)$/);
    assert.equal(form.fields.size + form.files.length, 0);
    return form.message;
  }
  // Each piece between two delimiters is one value, and no byte of its content is lost.
  const text = bytes.toString('latin1');
  const parts = `\r\n${text}`.split('\r\n--XyZ').slice(1, -1);
  const values = [...form.fields.values()].flat();
  assert.equal(values.length, parts.length);
  const contents = parts.map((part) => /\r\n\r\n([^]*)/.exec(part)?.[1] ?? '');
  const outside = `\r\n${text}`.split('\r\n--XyZ');
  for (const skipped of [outside[0], outside.at(-1)]) assert.doesNotMatch(skipped, /content-disposition:/i);
  for (const { relativePath, filename } of form.files) {
    assert.doesNotMatch(relativePath, /^\/|^[a-z]:\/|\\|\0|(^|\/)\.\.?(\/|$)/i);
    assert.equal(relativePath.split('/').at(-1), filename);
  }
  for (const bytes of form.sent) assert.ok(contents.includes(bytes));
  const kept = new Set(['', ...values, ...form.files.map((file) => file.content)]);
  for (const file of form.files) assert.ok(contents.includes(file.content) && file.size === file.content.length);
  if (!/charset/i.test(text))
    for (const content of contents) assert.ok(kept.has(content) || /[\x80-\xff]/.test(content));
  return `${Math.min(values.length, 6)} values, ${Math.min(form.files.length, 4)} files`;
}

export const shapes = {
  'a file': repeat('0123456789\r\n', FILE, END),
  'near misses of the boundary in a file': repeat('\r\n--Xy', FILE, END),
  'near misses of the boundary in a field': repeat('\r\n--Xy', FIELD, END),
  'line ends alone': repeat('\r\n', FILE, END),
  'one name repeated': repeat(`${FIELD}1\r\n`, '', END.slice(2)),
  'many files': repeat(`${FILE}1\r\n`, '', END.slice(2)),
  'legacy bytes': repeat('\xe9\x80', FIELD, END),
  'runs of spaces in headers': repeat(`${START}name="a"${' '.repeat(8000)}x"\r\n\r\n\r\n`, '', END.slice(2)),
  'escaped quotes in headers': repeat(`${START}name="${'\\";'.repeat(3000)}"\r\n\r\n\r\n`, '', END.slice(2)),
  'names in many pieces': repeat(
    `${START}${Array.from({ length: 500 }, (_, n) => `name*${n}=a`).join(';')}\r\n\r\n\r\n`,
    '',
    END.slice(2),
  ),
  'a long preamble': repeat('\r\n-', '', `\r\n${FIELD}${END}`),
};
