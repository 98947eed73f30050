import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { html, unescapeHTML } from 'cgi-simple';
import fc from 'fast-check';
import { parseFragment } from 'parse5';

// Under another name, so that the formatter leaves each template as it is written.
const tag = (strings, ...values) => String(html(strings, ...values));

describe('a boolean attribute', () => {
  it('is left out when its whole value is false, null or undefined', () => {
    for (const off of [false, null, undefined]) {
      assert.equal(tag`<input checked="${off}">`, '<input>');
      assert.equal(tag`<input CHECKED = '${off}' name="a">`, '<input name="a">');
      assert.equal(tag`<input checked=${off} name="a">`, '<input name="a">');
      assert.equal(tag`<option\n  selected="${off}"\n  disabled="${off}">a`, '<option>a');
    }
  });

  it('stays for any other value, at each use of one template', () => {
    assert.deepEqual(
      [true, false, 'checked', '', 0].map((value) => tag`<input checked="${value}">`),
      ['<input checked="true">', '<input>', '<input checked="checked">', '<input checked="">', '<input checked="0">'],
    );
  });

  it('leaves its neighbours apart', () => {
    assert.equal(tag`<input value=a checked="${false}"/>`, '<input value=a />');
    assert.equal(tag`<input checked="${false}"name="a">`, '<input name="a">');
  });

  it('is found after other values, comments, scripts and quoted brackets', () => {
    assert.equal(tag`<${'p'} title="${'>'} > '" hidden="${false}">`, `<p title="&gt; > '">`);
    assert.equal(
      tag`<!-- " --><script>a<b</script>It's <p hidden="${false}">`,
      `<!-- " --><script>a<b</script>It's <p>`,
    );
    assert.equal(tag`<script async="${false}"></script>`, '<script></script>');
  });

  it('is found in a template of attributes alone', () => {
    assert.equal(tag`checked="${false}"`, '');
    assert.equal(tag`name="a" checked=${false}`, 'name="a"');
  });

  it('is not confused with other attributes, or with part of a value', () => {
    assert.equal(
      tag`<a value="${null}" data-open="${false}" aria-hidden="${false}" ${'x'}open="${false}">`,
      '<a value="" data-open="" aria-hidden="" xopen="">',
    );
    assert.equal(tag`<p hidden="${false}until-found">`, '<p hidden="until-found">');
    assert.equal(tag`<p hidden=${false}${'hidden'}>`, '<p hidden=hidden>');
  });

  it('is not confused with text that looks like one', () => {
    assert.equal(tag`<p>Write checked="${false}"</p>`, '<p>Write checked=""</p>');
    assert.equal(tag`<p title='is open="${false}"'>`, `<p title='is open=""'>`);
    assert.equal(tag`<a href="?a=1 open=${false} b">`, '<a href="?a=1 open= b">');
    assert.equal(tag`<textarea><b hidden="${false}"></textarea>`, '<textarea><b hidden=""></textarea>');
    assert.equal(tag`<!-- <b hidden="${false}"> -->`, '<!-- <b hidden=""> -->');
  });
});

describe('html.json', () => {
  it('gives ASCII that stays inside its script element and reads back the same', () => {
    const marks = fc.constantFrom(
      '</script>',
      '<!--',
      '<script>',
      '-->',
      ']]>',
      '&amp;',
      '\u2028',
      '\0',
      '\ud800',
      'é🍵',
    );
    const values = fc.oneof(fc.jsonValue(), fc.dictionary(marks, fc.string({ unit: marks })));
    fc.assert(
      fc.property(values, (value) => {
        const page = tag`<script>${html.json(value)}</script><p>`;
        const [script, after] = parseFragment(page).childNodes;
        assert.match(page, /^[ -~]+$/);
        assert.equal(after.tagName, 'p');
        assert.equal(JSON.stringify(JSON.parse(script.childNodes[0].value)), JSON.stringify(value));
      }),
    );
  });

  it('gives null for undefined, and throws for what JSON cannot hold', () => {
    assert.equal(String(html.json(undefined)), 'null');
    assert.throws(() => html.json(1n), TypeError);
  });
});

it('unescapes an absent value as empty text', () => {
  assert.deepEqual([undefined, null, '&lt;'].map(unescapeHTML), ['', '', '<']);
});
