// Random requests go to this package and to CGI::Simple. Where a generator holds back, a comment names the entry in
// docs/porting.md that is the reason.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { Query } from 'cgi-simple';
import fc from 'fast-check';
import { root, tempFolder } from '../support/files.mjs';
import { FORM, multipart, MULTIPART } from '../support/http.mjs';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

const one = fc.constantFrom;
const textOf = (units, minLength = 0) => fc.string({ unit: one(...units), minLength, maxLength: 8 });
const latin1 = (text) => Buffer.from(text).toString('latin1');

// "Text": escapes are whole UTF-8 characters, since Perl gives bytes.
const ESCAPED = [
  ..."abZ09+-_.!~*'()[]/:,@",
  '%20',
  '%26',
  '%3D',
  '%3b',
  '%2B',
  '%25',
  '%0D%0A',
  '%00',
  '%C3%A9',
  '%F0%9F%8D%B5',
  '%zz',
  '%-',
];
const pair = fc.tuple(
  fc.oneof(
    one('a', 'b'),
    textOf(ESCAPED).map((name) => `n${name}`),
  ),
  textOf([...ESCAPED, '=']),
  one('&', ';'),
);
const pairs = fc.array(pair, { maxLength: 6 }).map((list) =>
  list
    .map(([name, value, mark]) => `${name}=${value}${mark}`)
    .join('')
    .slice(0, -1),
);

// "File names": each is different and has no folder. "Empty files": none is empty.
const CONTENT = [...'ab =&+%"-', 'é', '\r\n', '\n', '--Xy'];
const part = fc.tuple(textOf([...'ab []', 'é'], 1), fc.option(one('image/png', 'text/plain')), textOf(CONTENT, 1));
const parts = fc
  .array(part, { minLength: 1, maxLength: 5 })
  .map((list) =>
    multipart(
      ...list.map(([name, type, content], at) => [
        `name="${name}"${type ? `; filename="é ${at}.txt"\r\nContent-Type: ${type}` : ''}`,
        content,
      ]),
    ),
  );

// "Reading cookies": no commas, and no empty values. "Named arguments": no name starts with a dash.
const cookieText = textOf([...'ab09+-.', '%20', '%3B', '%26', '%C3%A9'], 1);
const cookies = fc.array(fc.tuple(cookieText, fc.array(cookieText, { minLength: 1, maxLength: 3 })), { maxLength: 4 });

const word = textOf([...'abZ09-'], 1).map((text) => `w${text}`);
const anyText = textOf([...'ab ;=&%+~/"'], 1).map((text) => `t${text}`);
const request = fc.record({
  content: fc.oneof(
    fc.tuple(one('GET', 'HEAD'), one(undefined), one('')),
    fc.tuple(one('POST', 'PUT'), one(FORM['content-type']), pairs),
    fc.tuple(one('POST'), one(MULTIPART['content-type']), parts),
    fc.tuple(one('POST', 'PUT'), one('application/json'), textOf(CONTENT, 1)),
  ),
  // "NUL characters": none in the URL.
  QUERY_STRING: pairs.map((text) => text.replaceAll('%00', '')),
  HTTP_COOKIE: cookies.map((list) => list.map(([name, values]) => `c${name}=${values.join('&')}`).join('; ')),
  // "URLs": the path needs no escaping.
  PATH_INFO: one('', '/a', '/a/b.c/'),
  HTTP_HOST: one('shop.test', 'shop.test:8080'),
  header: fc.record(
    {
      '-type': one('text/plain', 'text/csv'),
      '-status': one('200 OK', '404 Gone Away'),
      '-target': word,
      '-attachment': word,
      '-x_note': word,
    },
    { requiredKeys: [] },
  ),
  cookie: fc.record(
    {
      '-name': anyText,
      '-value': fc.array(anyText, { minLength: 1, maxLength: 3 }),
      '-path': one('/', '/a'),
      '-domain': one('shop.test'),
      '-secure': one(0, 1),
      '-httponly': one(0, 1),
      '-samesite': one('Lax', 'Strict'),
    },
    { requiredKeys: ['-name', '-value'] },
  ),
});

function describe({ content: [REQUEST_METHOD, CONTENT_TYPE, body], header, cookie, ...variables }) {
  const sent = CONTENT_TYPE && { CONTENT_TYPE, CONTENT_LENGTH: String(Buffer.byteLength(body)) };
  const env = {
    REQUEST_METHOD,
    SCRIPT_NAME: '/a.cgi',
    SERVER_PROTOCOL: 'HTTP/1.1',
    SERVER_PORT: '80',
    ...sent,
    ...variables,
  };
  return { env, body: latin1(body), header, cookie };
}

async function ours({ env, body, header, cookie }) {
  const q = await Query.fromRequest({ env, body: [Buffer.from(body, 'latin1')] }, { uploads: true });
  const sorted = (names) => names.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  const result = {
    params: q.param().map((name) => [name, q.multi_param(name)]),
    urlParams: q.url_param().map((name) => [name, q.multi_url_param(name)]),
    cookies: sorted(q.cookie()).map((name) => [name, q.multi_cookie(name)]),
    uploads: sorted(q.upload_info()).map((name) => [
      name,
      q.upload_info(name, 'size'),
      q.upload_info(name, 'mime'),
      q.upload(name).text(),
    ]),
    queryString: q.query_string(),
    selfUrl: q.self_url(),
    header: q.header(header),
    cookie: q.cookie(cookie).as_string(),
    error: q.cgi_error() ?? null,
  };
  q[Symbol.dispose]();
  return JSON.parse(latin1(JSON.stringify(result)));
}

test('agrees with CGI::Simple on random requests', needs('perl:CGI::Simple'), async () => {
  const requests = fc.sample(request, { seed: 1, numRuns: 3000 }).map(describe);
  const file = `${tempFolder()}/requests`;
  fs.writeFileSync(
    file,
    requests
      .map((item) => `${JSON.stringify(item)}\n`)
      .join('')
      .replace(/[^\0-~]/g, (c) => `\\u00${c.charCodeAt(0).toString(16)}`),
  );
  const { stdout, stderr } = await run('perl', [`${root}/spec/query/read-request.pl`, file]);
  const answers = stdout.trim().split('\n');
  assert.equal(answers.length, requests.length, stderr);
  for (const [at, item] of requests.entries()) {
    assert.deepEqual({ request: item, ...(await ours(item)) }, { request: item, ...JSON.parse(answers[at]) });
  }
});
