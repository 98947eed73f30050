import assert from 'node:assert/strict';
import { test } from 'node:test';
import { escapeHTML, html, parseKeywordlist, Query, unescapeHTML, urlDecode, urlEncode } from 'cgi-simple';
import fc from 'fast-check';
import { postForm, post } from '../support/requests.mjs';

const text = fc.string({ unit: 'binary', size: 'medium' });

test('any text survives escaping for a URL and for a page', () => {
  fc.assert(
    fc.property(text, (value) => urlDecode(urlEncode(value)) === value),
    { seed: 1 },
  );
  fc.assert(
    fc.property(fc.string(), (value) => unescapeHTML(escapeHTML(value, true)) === value),
    { seed: 1 },
  );
});

test('reads a query as URLSearchParams writes it', () => {
  const property = fc.property(fc.array(fc.tuple(text, text)), (pairs) => {
    const params = new URLSearchParams(pairs);
    const q = new Query(String(params), { noNull: false });
    for (const [name] of pairs) assert.deepEqual(q.multiParam(name), params.getAll(name));
  });
  fc.assert(property, { seed: 1 });
});

test('reads bytes that are not UTF-8 as windows-1252, in short and long values alike', () => {
  for (const pad of ['', 'x'.repeat(300)]) {
    assert.equal(urlDecode(`${pad}%80%E9`), `${pad}€é`);
    assert.equal(urlDecode(`${pad}%C0%AF`), `${pad}À¯`);
    assert.equal(urlDecode(`${pad}%ED%A0%80`), `${pad}í\xa0€`);
    assert.equal(urlDecode(`${pad}100%+%4`), `${pad}100% %4`);
  }
});

test('takes the charset from the request, then a _charset_ field, then the option', async () => {
  const [body, charset] = ['_charset_=koi8-r&a=%E1', 'iso-8859-7'];
  const declared = await post('application/x-www-form-urlencoded; charset=windows-1251', body, { charset });
  assert.equal(declared.param('a'), 'б');
  assert.equal((await postForm(body, { charset })).param('a'), 'А');
  assert.equal((await postForm('a=%E1', { charset })).param('a'), 'α');
  assert.match((await postForm('_charset_=none&a=1')).cgiError(), /^415 /);
});

test('splits keywords at ASCII white space only', () => {
  assert.deepEqual(parseKeywordlist('+a%09b%C2%A0c+'), ['a', 'b\xa0c']);
});

test('the html tag escapes values, and not its own results', () => {
  const items = ['<a>', `"'&`].map((item) => html`<li>${item}</li>`);
  assert.equal(String(html`${items}`), '<li>&lt;a&gt;</li><li>&quot;&#39;&amp;</li>');
  assert.equal(String(html`${[null, undefined, false, 0, html.raw('<hr>')]}`), '0<hr>');
  assert.throws(() => html('<p>'), /template tag/);
});

test('unescapeHTML leaves what names no character', () => {
  assert.equal(unescapeHTML('&#x41;&#66;&#xD800;&#1114112;&eacute;'), 'AB&#xD800;&#1114112;&eacute;');
});

test('escapes a long text as it does a short one', () => {
  for (const start of ['', 'a', 'ab'])
    assert.equal(urlEncode(start + ' '.repeat(100_000)), start + '+'.repeat(100_000));
});
