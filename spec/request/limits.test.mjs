import assert from 'node:assert/strict';
import { describe, it, test } from 'node:test';
import { CgiError, Query } from 'cgi-simple';
import { FORM, multipart, MULTIPART } from '../support/http.mjs';
import { post, postForm, postVariables, runScript, withVariables } from '../support/requests.mjs';

const MEMORY = 16 * 1024 * 1024;
const x = (count) => 'x'.repeat(count);
const parts = (count, head) => multipart(...Array(count).fill([head, '1']));
const HEADER_LINE = 'Content-Disposition: form-data; name=""\r\n'.length;

/** [what, code, the option that lifts it, its default, type, a body that holds this many] */
const limits = [
  ['body', 'POST_MAX', 'postMax', 102_400, FORM, (n) => `a=${x(n - 2)}`],
  ['pairs', 'LIMIT_PARAMS', 'params', 10_000, FORM, (n) => 'a=1&'.repeat(n)],
  ['keywords', 'LIMIT_PARAMS', 'params', 10_000, FORM, (n) => 'a+'.repeat(n)],
  ['parts', 'LIMIT_PARAMS', 'params', 10_000, MULTIPART, (n) => parts(n, 'name=a')],
  ['files', 'LIMIT_FILES', 'files', 1000, MULTIPART, (n) => parts(n, 'name=a; filename=a')],
  [
    'part header',
    'LIMIT_PART_HEADER_BYTES',
    'partHeaderBytes',
    16_384,
    MULTIPART,
    (n) => parts(1, `name="${x(n - HEADER_LINE)}"`),
  ],
  ['form', 'LIMIT_MEMORY_BYTES', 'memoryBytes', MEMORY, FORM, (n) => `a=${x(n - 2)}`],
  ['raw body', 'LIMIT_MEMORY_BYTES', 'memoryBytes', MEMORY, 'application/json', x],
  ['multipart field', 'LIMIT_MEMORY_BYTES', 'memoryBytes', MEMORY, MULTIPART, (n) => multipart(['name=a', x(n - 1)])],
];

for (const [what, code, option, limit, type, make] of limits) {
  describe(`the limit on a request's ${what}`, () => {
    const base = { uploads: true, postMax: option === 'postMax' ? undefined : -1 };
    for (const chunked of [false, true]) {
      const read = (count, options) => {
        const body = Buffer.from(make(count));
        const env = postVariables(type, chunked ? undefined : body.length);
        return Query.fromRequest({ env, body: [body.subarray(0, -9), body.subarray(-9)] }, { ...base, ...options });
      };
      it(`passes at its edge and refuses one more, ${chunked ? 'chunked' : 'with a length'}`, async () => {
        const atEdge = await read(limit, { onError: 'throw' });
        assert.equal(atEdge.param().length, 1);
        const past = await read(limit + 1);
        assert.match(past.cgiError(), new RegExp(`^413 [ -~]*${limit}[ -~]*${option}$`));
        assert.deepEqual([past.param(), past.uploads(), past.body().length], [[], [], 0]);
        await assert.rejects(read(limit + 1, { onError: 'throw' }), { code, status: 413 });
        const lifted = option === 'postMax' ? { postMax: limit + 1 } : { limits: { [option]: limit + 1 } };
        assert.equal((await read(limit + 1, lifted)).cgiError(), undefined);
      });
    }
  });
}

test('postMax covers every method', async () => {
  for (const REQUEST_METHOD of ['GET', 'PUT', 'PATCH', 'DELETE']) {
    assert.match((await withVariables({ REQUEST_METHOD, CONTENT_LENGTH: '102401' })).cgiError(), /^413 /);
  }
});

test("the limit on parameters covers the URL's too", async () => {
  const q = await withVariables({ QUERY_STRING: 'a=1&b=2' }, { limits: { params: 1 } });
  assert.match(q.cgiError(), /^413 /);
  assert.deepEqual([q.param(), q.urlParam()], [[], []]);
});

test('a file does not count as data held in memory', async () => {
  const body = multipart(['name=a; filename=a', x(1000)]);
  assert.equal((await post(MULTIPART, body, { uploads: true, limits: { memoryBytes: 10 } })).upload('a').size, 1000);
});

test('a refusal is a CgiError whose message can be a status', async () => {
  await assert.rejects(postForm('a=1', { postMax: 2, onError: 'throw' }), CgiError);
  const q = await postForm('a=1', { postMax: 2 });
  assert.ok(q.header({ status: q.cgiError() }).startsWith(`Status: ${q.cgiError()}\r\n`));
});

test("onError: 'warn' adds one line to the error log", async () => {
  const { stderr } = await runScript("Query.fromEnv({ postMax: 2, onError: 'warn' })", { env: postVariables(FORM, 3) });
  assert.equal(stderr, 'cgi-simple: 413 Content Too Large: the body is over 2 bytes; raise postMax\n');
});

test('a compressed form is refused', async () => {
  const env = { ...postVariables(FORM, 3), HTTP_CONTENT_ENCODING: 'gzip' };
  await assert.rejects(Query.fromRequest({ env, body: ['a=1'] }, { onError: 'throw' }), { code: 'COMPRESSED_BODY' });
});

test('a mistaken option throws, whatever onError says', () => {
  const mistakes = [
    { postmax: 1 },
    { postMax: '1' },
    { postMax: NaN },
    { limits: { file: 1 } },
    { limits: { files: -1 } },
    { charset: 'none' },
  ];
  for (const options of mistakes) assert.throws(() => new Query('', options), TypeError);
});
