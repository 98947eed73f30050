import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { describe, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { asReceived } from '../../bin/commands/replay/arrival.ts';
import { Judge } from '../../bin/comparison/judge.ts';
import { readPage } from '../../bin/comparison/page.ts';
import { isGenerated } from '../../bin/comparison/values.ts';
import { ResponseHeadParser } from '../../lib/codec/response-head.ts';
import { contextOf } from '../support/comparing.mjs';

const URL_ = new URL('http://shop.test/cgi-bin/shop.pl/cart?step=2');
const NOW = Date.parse('2026-03-02T10:00:00Z');
const [A, B] = ['3f9a1c0be2d44871', 'Zx8-kQ2mVb7_Tn4LpW9cYg'];

/** Each character of an output is a byte. The second is given `later` milliseconds after the first.
 * `again` is a second run of the first. */
function compare(first, second, { later = 0, evidence, again } = {}) {
  const mentions = [];
  const read = (output, time) =>
    readPage(asReceived({ ...new ResponseHeadParser().push(Buffer.from(output, 'latin1')), time }, 'GET'), URL_);
  const times = [NOW, NOW + later];
  const runs = [
    { first: read(first, times[0]), reruns: again ? [read(again === true ? first : again, NOW)] : [] },
    { first: read(second, times[1]), reruns: [] },
  ];
  const context = contextOf({ clocks: times.map((now) => ({ start: now, now })), ...evidence });
  return { diff: new Judge(true, (remark) => mentions.push(remark)).comparePages(runs, context)?.diff ?? [], mentions };
}

const typed = (type) => (body) => `Content-Type: ${type}\n\n${body}`;
const [page, json, text] = ['text/html; charset=utf-8', 'application/json', 'text/plain'].map(typed);
const head = (lines) => `${lines}\nContent-Type: text/plain\n\nok`;
const cookie = (line) => head(`Set-Cookie: ${line}`);
const pages = (rows) => rows.map(([title, first, second, options]) => [title, page(first), page(second), options]);
const comesBack = (...values) => ({ sent: ({ value }) => ({ ever: values.includes(value), already: false }) });
const DAY = 86_400_000;

describe('a visitor gets the same despite', () => {
  for (const [title, first, second, options] of [
    ...pages([
      ['the order and quoting of attributes', '<a id=x class="b a">k</a>', "<A class='a  b' id='x'>k</A>"],
      ['the spelling of entities', '&eacute;&#39;&lt;&amp;', "&#xE9;'&#60;&"],
      ["CGI.pm's paragraphs", 'one<p />two<p />', '<p>one</p>\n<p>two</p>'],
      [
        'the spelling of a tick',
        '<input type="checkbox" checked="checked" value="on" />',
        '<input checked type=CHECKBOX>',
      ],
      ["white space that doesn't show", '<ul><li>a <b>b </b>c</li></ul>', '<ul>\n <li> a\n<b>b</b> c\n</ul>'],
      [
        'tags that are implied',
        '<html><head></head><body><table><tbody><tr><td>a</td></tr></tbody></table>',
        '<table><tr><td>a</table>',
      ],
      [
        'a button for an input',
        '<input type=submit name=.submit value=Go><input type=submit name=a value=Stop>',
        '<button>Go</button> <button name=a value=Stop>Stop</button>',
      ],
      ['a label around a field', '<td>Name <input name=a></td>', '<td><label>Name <input name=a></label></td>'],
      [
        'the places of hidden fields',
        '<form>k<input type=hidden name=b><input type=hidden name=a></form>',
        '<form><input type=hidden name=a>k<input type=hidden name=b></form>',
      ],
      ['comments', 'a<!-- old -->b', 'ab'],
      [
        "an option's own text as its value",
        '<select><option value="a" selected>a</select>',
        '<select><option>a</select>',
      ],
      [
        'a form that posts to its own page',
        '<form method=POST action="/cgi-bin/shop.pl/cart?step=2" enctype="multipart/form-data"></form>',
        '<form method=post></form>',
      ],
      [
        "CGI.pm's list of fields",
        '<form><div><input type="hidden" name=".cgifields" value="a"></div></form>',
        '<form></form>',
      ],
      [
        'the spelling of a link',
        '<a href="http://shop.test/cgi-bin/a%20b?y=%E9;x=1+2">k</a>',
        '<a href="../a b?x=1%202&amp;y=%C3%A9">k</a>',
      ],
      ['a new token', `<input type=hidden name=k value=${A}>`, `<input type=hidden name=k value=${B}>`],
      [
        'an id that comes back, wherever it shows',
        `<a href="?n=${A}">No. ${A}</a>`,
        `<a href="?n=${B}">No. ${B}</a>`,
        { evidence: comesBack(A) },
      ],
      [
        'the number of a new row',
        '<a href="?id=7">Row 7</a>',
        '<a href="?id=12">Row 12</a>',
        { evidence: { ...comesBack('7'), afterWrite: true } },
      ],
      ['the clock', 'At Mon Mar  2 10:00:00 2026.', 'At 2026-03-09T10:00:01Z.', { later: 7 * DAY }],
      ['today', 'On 2026-03-02.', 'On 2026-03-09.', { later: 7 * DAY }],
      ['a time as far ahead', '2026-04-02 10:00:00', '2026-04-09 10:00:00', { later: 7 * DAY }],
    ]),
    ['Latin-1 for UTF-8', typed('text/html; charset=ISO-8859-1')('caf\xe9 \x80'), page('caf\xc3\xa9 \xe2\x82\xac')],
    ['a charset that the page declares', typed('text/html')('<meta charset=shift_jis>\x8eR'), page('\xe5\xb1\xb1')],
    ['the layout of JSON', json('{"a":[1.0,{}],"b":"\\u00e9"}'), json('{ "b": "\xc3\xa9",\n "a": [1, {}] }')],
    ['a session in base64', cookie('a=dGhp+cyBp/cyBhIHRlc3Q%3D'), cookie('b=Zx8+kQ2mVb7/Tn4LpW9cYg==')],
    ['a very long token', ...[A, B].map((id) => page(`<input type=hidden name=k value=${`${id}/`.repeat(5000)}>`))],
    ['line ends in plain text', text('a \r\nb\r\n'), text('a\nb')],
    [
      "a redirect's body",
      'Status: 302\nLocation: http://shop.test/a\n\n',
      'Status: 302\nLocation: /a\nContent-Type: text/html\n\nMoved',
    ],
    ['compression', text('abc'), `Content-Encoding: gzip\n${text(gzipSync('abc').toString('latin1'))}`],
    ["the name and timing of a session's cookie", cookie(`CGISESSID=${A}`), head('X-Powered-By: x')],
    [
      'Max-Age for Expires',
      cookie('a=zo%EB; expires=Tue, 03-Mar-2026 10:00:00 GMT'),
      cookie('a=zo%C3%AB; Max-Age=86400'),
    ],
    [
      "the spelling of a download's name",
      head('Content-Disposition: attachment; filename=a.txt'),
      head('Content-Disposition: attachment; filename="a.txt"'),
    ],
  ]) {
    test(title, () => assert.deepEqual(compare(first, second, options).diff, []));
  }
});

describe('it is a difference that there is another', () => {
  for (const [title, first, second, options] of [
    ...pages([
      ['word', '<p>Thank you</p>', '<p>Thank You</p>'],
      ['number', 'Total: 60', 'Total: 61'],
      ['space between words', '<b>a</b> b', '<b>a</b>b'],
      ['space in a pre', '<pre>a  b</pre>', '<pre>a b</pre>'],
      ['line in a textarea', '<textarea>a\nb</textarea>', '<textarea>a b</textarea>'],
      ['escaping', '&lt;b&gt;a&lt;/b&gt;', '<b>a</b>'],
      ['round of escaping', '&lt;', '&amp;lt;'],
      ['paragraph', '<p>a<p>b', '<p>a b'],
      ['nesting', '<form><input name=a></form>', '<form></form><input name=a>'],
      [
        'link',
        '<a href="?page=2">k</a>',
        '<a href="?page=3">k</a>',
        { evidence: { ...comesBack('2'), afterWrite: true } },
      ],
      ['escape in a link', '<a href="?a=1%26b=2">k</a>', '<a href="?a=1&b=2">k</a>'],
      ['host in a link', '<a href="/a">k</a>', '<a href="//other.test/a">k</a>'],
      [
        'hidden price',
        '<input type=hidden name=price value=5>',
        '<input type=hidden name=price value=6>',
        { evidence: { ...comesBack('5'), afterWrite: true } },
      ],
      ['name for a token', `<input type=hidden name=token value=${A}>`, `<input type=hidden name=_csrf value=${B}>`],
      ['kind of token', `<input type=hidden name=token value=${A}>`, '<input type=hidden name=token value=undefined>'],
      ['checksum', `SHA ${A}`, `SHA ${[...A].reverse().join('')}`, { evidence: { afterWrite: true } }],
      ['id in a link that nobody follows', `<a href="?h=${A}">k</a>`, `<a href="?h=${B}">k</a>`],
      [
        'id than the reference always gives',
        `<a href="?h=${A}">k</a>`,
        `<a href="?h=${B}">k</a>`,
        { evidence: comesBack(A), again: true },
      ],
      [
        'order of ids',
        `<a href=?h=${A}>k</a><a href=?h=${B}>l</a>`,
        `<a href=?h=${B}>k</a><a href=?h=${A}>l</a>`,
        { evidence: { afterWrite: true } },
      ],
      [
        'copy of what the visitor typed',
        `<input type=hidden name=k value=${A}>`,
        `<input type=hidden name=k value=${A.toUpperCase()}>`,
        { evidence: { sent: ({ value }) => ({ ever: value === A, already: value === A }) } },
      ],
      ['value for a button', '<input type=submit name=a value=Stop>', '<button name=a>Stop</button>'],
      ['kind of button', '<input type=submit value=Go>', '<button type=button>Go</button>'],
      [
        'form for a hidden field',
        '<form><input type=hidden name=a></form><form></form>',
        '<form></form><form><input type=hidden name=a></form>',
      ],
      ['tick', '<input type=radio checked>', '<input type=radio>'],
      ['choice', '<select><option>a<option selected>b</select>', '<select><option>a<option>b</select>'],
      ['rule for a field', '<input name=a>', '<input name=a required>'],
      ['id', '<h2 id=top>a</h2>', '<h2 id=start>a</h2>'],
      ['script', '<script>go(1)</script>', '<script>go(2)</script>'],
      ['stored date', '2019-05-01 19:00', '2019-05-01 20:00'],
      ['date to come', '2030-05-01 19:00', '2030-05-01 20:00'],
      [
        'stored time in a hidden field',
        ...[1556737200, 1556737260].map((time) => `<input type=hidden name=at value=${time}>`),
      ],
      ['second in a stored date', '2019-05-01 19:00:00', '2019-05-01 19:00:01'],
      ['day', '2026-03-02', '2026-03-03'],
    ]),
    ['media type', page('a'), text('a')],
    ['status', `Status: 404\n${page('a')}`, page('a')],
    ['kind of redirect', 'Status: 302\nLocation: /a\n\n', 'Location: /a\n\n'],
    ['charset than the bytes are in', page('\xc3\xa9'), typed('text/html')('\xc3\xa9')],
    ['length than the body has', page('\xc3\xa9'), `Content-Length: 1\n${page('\xc3\xa9')}`],
    ['key than the reference always shows', json(`{"token":"${A}"}`), json(`{"token":"${B}"}`), { again: true }],
    ['type in JSON', json('{"a":1}'), json('{"a":"1"}')],
    ['order in a JSON list', json('["a","b"]'), json('["b","a"]')],
    ['long number in JSON', json('[9007199254740993]'), json('[9007199254740992]')],
    [
      'encoding of a download',
      `Content-Disposition: attachment\n${typed('text/csv; charset=latin1')('\xe9')}`,
      `Content-Disposition: attachment\n${typed('text/csv; charset=utf-8')('\xc3\xa9')}`,
    ],
    ['picture', typed('image/png')('\x89a'), typed('image/png')('\x89b')],
    ['header, with less protection', head('X-Frame-Options: DENY'), head('X-Frame-Options: SAMEORIGIN')],
    ['rule for caches', head('Cache-Control: no-store'), head('Cache-Control: max-age=600')],
    ['header that opens a page to other sites', text('ok'), head('Access-Control-Allow-Origin: *')],
    ["customer's number in a cookie", cookie('customer=10004711'), cookie('customer=10009999')],
    ["customer's cookie than none", cookie('customer=10004711'), text('ok')],
    ['cookie than the reference always sets', cookie(`shop=${A}`), cookie(`shop=${B}`), { again: true }],
    ['kind of session', cookie(`sid=${A}`), cookie('sid=none'), { again: cookie(`sid=${B}`) }],
    ['value of a cookie', cookie('theme=dark'), cookie('theme=light')],
    ['path of a cookie', cookie('a=b; path=/'), cookie('a=b')],
    ['cookie, with less protection', cookie('a=b; SameSite=Strict'), cookie('a=b; SameSite=Lax')],
    ['session, with less protection', cookie(`a=${A}; Secure`), cookie(`b=${B}`)],
  ]) {
    test(title, () => assert.ok(compare(first, second, options).diff.some((line) => /^[-+]/.test(line))));
  }
});

for (const [title, first, second, remark] of [
  ['a protective header', text('ok'), head('X-Content-Type-Options: nosniff'), /x-content-type-options is new/],
  ['a protected cookie', cookie('a=b'), cookie('a=b; HttpOnly; SameSite=Lax'), /a has gained HttpOnly and SameSite/],
  ['a new id', page('<input name=a>'), page('<input name=a id=a>'), /gained the attribute id/],
  ['another language', page('<html lang=en-US>a'), page('a'), /language is not given; the original's is en-US/],
]) {
  test(`${title} is mentioned, and is no difference`, () => {
    const { diff, mentions } = compare(first, second);
    assert.deepEqual(diff, []);
    assert.match(mentions.join(), remark);
  });
}

test('a difference comes with its place in the page', () => {
  const form = (qty) =>
    page(`<h1>Order</h1><form id=order><table><tr><td><input name=qty value=${qty}></table></form>`);
  assert.equal(compare(form(1), form(2)).diff[0], '@ table > tr > td > input[name=qty]');
});

test('a page may be nested more deeply than the stack allows', () => {
  const deep = (word) => page(`${'<span>'.repeat(15_000)}${word}`);
  assert.match(compare(deep('one'), deep('two')).diff.at(-1), /^\+….*two/);
});

test('random ids are told from words', () => {
  const digests = Array.from({ length: 5000 }, (_, i) => createHash('md5').update(String(i)).digest());
  const ids = digests.flatMap((id) => [id.toString('base64url'), id.toString('base64'), id.toString('hex', 0, 4)]);
  assert.deepEqual(
    ids.filter((id) => !isGenerated(id)),
    [],
  );
  const words = [
    'showUserEditForm',
    'product123',
    'shopping-cart',
    '2026-03-02',
    'IMG_0042.jpeg',
    '12345.67',
    '/cgi-bin/shop.pl',
    'JohnSmith1984',
  ];
  assert.deepEqual(words.filter(isGenerated), []);
});
