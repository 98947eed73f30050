import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { pragmas, Query } from 'cgi-simple';
import { FORM } from '../support/http.mjs';
import { postVariables } from '../support/requests.mjs';

test('every form of the constructor gives the same parameters', () => {
  const text = 'a=1&a=2&b=x';
  const forms = [
    text,
    { a: [1, 2], b: 'x', c: undefined },
    new URLSearchParams(text),
    new Map([
      ['a', [1, 2]],
      ['b', 'x'],
    ]),
    new Query(text),
  ];
  for (const init of forms) assert.equal(new Query(init).queryString(), text);
  for (const init of [null, 1, ['a'], { a: {} }]) assert.throws(() => new Query(init), TypeError);
});

test('a copy shares no parameters or settings', () => {
  const first = new Query('a=1');
  const second = new Query(first);
  second.append('a', 2);
  second.nph(true);
  second.multiParam('a').push('3');
  assert.deepEqual([first.multiParam('a'), first.nph(), second.multiParam('a')], [['1'], false, ['1', '2']]);
});

test('named arguments ignore case, a dash and underscores, and a string is always data', () => {
  const q = new Query('');
  q.param({ '-NAME': 'a', Values: [1, 2] });
  q.param('-name', 'b');
  assert.equal(q.queryString(), 'a=1&a=2&-name=b');
  assert.throws(() => q.param({ nmae: 'a' }), /no argument "nmae"/);
});

test('vars is a live view that writes through', () => {
  const q = new Query('a=1&a=2&__proto__=x&b=3');
  const vars = q.vars('|');
  assert.deepEqual(Object.entries({ ...vars }), [
    ['a', '1|2'],
    ['__proto__', 'x'],
    ['b', '3'],
  ]);
  vars.c = '4|5';
  delete vars.a;
  q.param('b', 6);
  assert.deepEqual(
    [q.queryString(), vars.b, 'a' in vars, vars.constructor],
    ['__proto__=x&b=6&c=4&c=5', '6', false, undefined],
  );
});

test("paramFetch gives the parameter's own list, and an empty list removes a name", () => {
  const q = new Query('a=1&b=2');
  q.paramFetch('a').push('3');
  q.param('b', []);
  assert.equal(q.queryString(), 'a=1&a=3');
});

test("a POST keeps the URL's parameters apart until parseQueryString adds them, once", async () => {
  const q = await Query.fromRequest({ env: { ...postVariables(FORM, 3), QUERY_STRING: 'a=2&a=3' }, body: ['a=1'] });
  assert.deepEqual([q.multiParam('a'), q.multiUrlParam('a')], [['1'], ['2', '3']]);
  q.parseQueryString();
  q.parseQueryString();
  assert.deepEqual(q.multiParam('a'), ['1', '2', '3']);
});

test("pragmas and globals take Perl's names", () => {
  const options = pragmas('-upload', '-nph', '-newstyle_urls', '-croak');
  assert.deepEqual(options, { uploads: true, nph: true, semicolons: true, onError: 'throw' });
  const q = new Query('a=1&b=2', options);
  assert.deepEqual(
    ['DISABLE_UPLOADS', 'NPH', 'FATAL', 'POST_MAX'].map((name) => q.globals(name)),
    [0, 1, 1, 102_400],
  );
  assert.equal(q.queryString(), 'a=1;b=2');
  q.globals('USE_PARAM_SEMICOLONS', 0);
  assert.equal(q.queryString(), 'a=1&b=2');
  assert.throws(() => q.cgiError('409 Conflict'), { status: 409, code: 'SCRIPT' });
  assert.throws(() => pragmas('-uplaod'), /no pragma/);
  assert.throws(() => q.globals('POSTMAX'), /no global/);
});

test('dump and console.log show the parameters and no variables', () => {
  const q = new Query('a=<b>');
  assert.equal(inspect(q), "{ params: { a: [ '<b>' ] } }");
  assert.equal(q.dump(), '<pre>{ params: { a: [ &#39;&lt;b&gt;&#39; ] } }</pre>');
});

test("a newcomer's mistakes throw, and name the fix", () => {
  const q = new Query('');
  const mistakes = [
    [() => new Query({ uploads: true, postMax: 1e6 }), /use Query.fromEnv/],
    [() => Query.fromEnv('-upload'), /pragmas/],
    [() => q.header('-type', 'text/plain'), /one object/],
    [() => q.url('-absolute', 1), /one object/],
    [() => q.cookie('-name', 'a', '-value', 'b'), /one object/],
    [() => q.header({ cookie: { name: 'a', value: 'b' } }), /make one with q.cookie/],
    [() => q.print(Promise.resolve('')), /await it/],
    [() => q.print(['a']), /spread it/],
  ];
  for (const [call, message] of mistakes) assert.throws(call, message);
  assert.equal(new Query({ debug: 1, uploads: 'yes' }).queryString(), 'debug=1&uploads=yes');
});
