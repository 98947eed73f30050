import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { errorPage } from '../../lib/response/error-page.ts';
import { tempFolder, writeFiles } from '../support/files.mjs';

const folder = writeFiles(tempFolder(), {
  'a (copy)/fails.cjs': '// <first>\r\nmodule.exports = (text) => {\r\n  throw new RangeError(text); // <b>\r\n};\r\n',
  'a (copy)/fails.mjs': 'export default () => {\n  throw new Error("module");\n};\n',
  'node_modules/dependency/index.js': 'module.exports = () => {\n  throw new Error("x"); // INSIDE\n};\n',
  'secret.js': 'const password = "SECRET";\n',
  'secret.txt': 'SECRET\n',
});
const load = createRequire(`${folder}/`);
const fail = load('./a (copy)/fails.cjs');

function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  assert.fail('Nothing was thrown');
}

/** Without the lines of this file, which every stack here passes through. */
const pageOf = (error) => errorPage(error).replace(/<summary>[^<]*error-page\.test[^]*?<\/pre>/g, '');
const marked = (page) => /<mark data-line="(\d+)">(.*?)<\/mark>/.exec(page)?.slice(1);

test('shows the name, the message, the stack and the lines of source, all escaped', () => {
  const page = pageOf(thrownBy(() => fail('<script>alert("é")</script>')));
  assert.match(page, /^<!doctype html>[^]*<h1>RangeError<\/h1>/);
  assert.ok(page.includes('&lt;script&gt;alert(&quot;é&quot;)&lt;/script&gt;'));
  assert.match(page, /a \(copy\)\/fails\.cjs:3:9/);
  assert.deepEqual(marked(page), ['3', '  throw new RangeError(text); // &lt;b&gt;']);
  assert.ok(page.includes('<span data-line="1">// &lt;first&gt;</span>'));
  assert.doesNotMatch(page, /<script|<b>|<first>/);
});

test('finds the source of an ES module, and of an error with no message', async () => {
  const { default: failInModule } = await import(`${folder}/a (copy)/fails.mjs`);
  assert.equal(marked(pageOf(thrownBy(failInModule)))[0], '2');
  assert.equal(marked(pageOf(thrownBy(() => fail(''))))[0], '3');
});

test("names a package's frames, and shows none of its lines", () => {
  const page = pageOf(thrownBy(load('dependency')));
  assert.match(page, /dependency\/index\.js:2/);
  assert.doesNotMatch(page, /INSIDE/);
});

test('shows each cause once, even in a circle', () => {
  const inner = new Error('the disk is full');
  const outer = new AggregateError([new TypeError('one of several')], 'cannot save', { cause: inner });
  inner.cause = outer;
  const messages = Array.from(pageOf(outer).matchAll(/"message">(.*?)</g), ([, message]) => message);
  assert.deepEqual(messages, ['cannot save', 'the disk is full', 'one of several']);
});

test('says how many errors of a great many it leaves out', () => {
  assert.match(errorPage(new AggregateError(Array.from({ length: 99 }, (_, n) => n))), /At least 80 more/);
});

test("shows none of an error's other properties", () => {
  const details = { env: { HTTP_COOKIE: 'SECRET' } };
  for (const error of [Object.assign(new Error('x'), details), details, new Error('x', { cause: details })])
    assert.doesNotMatch(pageOf(error), /SECRET/);
});

test("reads no file that a visitor's text names", () => {
  const posing = `x\n    at f (${folder}/secret.js:1:1)\n    at ${folder}/secret.js:1:1`;
  const changed = (change) => {
    const error = thrownBy(() => fail(posing));
    return Object.assign(error, change(error.stack));
  };
  const errors = [
    thrownBy(() => fail(posing)),
    thrownBy(() => fail(`${posing}\n`)),
    new SyntaxError(`${folder}/secret.js:1\n`),
    new Error('outer', { cause: new Error(posing) }),
    Object.assign(new Error('x'), { name: `Error: ${posing}\n` }),
    Object.assign(new Error('x'), { stack: `Error: x\n    at ${folder}/secret.txt:1:1` }),
    changed(() => ({ message: 'reworded' })),
    changed(() => ({ message: '' })),
    changed((stack) => ({ message: 'outer', stack: `Error: outer\n    at a (b:1:1)\nCaused by: ${stack}` })),
    { message: 'x', stack: `Error: ${posing}` },
    posing,
  ];
  for (const [at, error] of errors.entries()) assert.doesNotMatch(pageOf(error), /SECRET/, `error ${at}`);
  assert.equal(marked(pageOf(errors[0]))[0], '3');
});

test('gives a page for whatever was thrown', () => {
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const hostile = Object.defineProperty(new Error(), 'message', { get: () => fail('getter') });
  const odd = Object.assign(new Error(), { name: Symbol('n'), message: 7, stack: 7 });
  for (const value of [undefined, null, 7n, Symbol('s'), Object.create(null), revoked.proxy, hostile, odd, '\ud800']) {
    const page = errorPage(value);
    assert.ok(page.endsWith('</html>') && page.isWellFormed());
  }
  assert.match(errorPage('plain <text>'), /plain &lt;text&gt;/);
});
