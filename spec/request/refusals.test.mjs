// What a refused visitor reads, and what the site's owner reads.
import assert from 'node:assert/strict';
import { describe, it, test } from 'node:test';
import { createClient } from 'cgi-simple/testing';
import { FORM, multipart, MULTIPART } from '../support/http.mjs';
import { postVariables, runScript, withVariables } from '../support/requests.mjs';

const file = ['name=f; filename=f', 'x'];
const page = (q) => q.print(q.header(), 'own page');

describe('the visitor reads the limit and the log gets the option', () => {
  for (const [options, headers, body, text, advice] of [
    [{ postMax: 2 }, FORM, 'a=1', /^413 .*limit of 2 bytes\. Send smaller/, 'raise postMax'],
    [{ limits: { params: 1 } }, FORM, 'a=1&b=2', /^413 .*values than the limit of 1\./, 'raise limits.params'],
    [{ limits: { files: 1 } }, MULTIPART, multipart(file, file), /^413 .*files than the limit of 1\./, 'limits.files'],
    [{ limits: { partHeaderBytes: 9 } }, MULTIPART, multipart(file), /^413 .*limit of 9 bytes/, 'partHeaderBytes'],
    [{ limits: { memoryBytes: 2 } }, FORM, 'a=1', /^413 .*text than the limit of 2 bytes/, 'raise limits.memoryBytes'],
    [{}, MULTIPART, multipart(file), /^405 .*does not accept files/, 'set the option uploads'],
  ]) {
    it(advice, async () => {
      const answer = await createClient(page, options).post('', { headers, body });
      assert.match(answer.text, text);
      assert.doesNotMatch(answer.statusText + answer.text, /raise|option|postMax|limits\./);
      assert.equal(String(answer.errorLog).split(advice).length, 2);
    });
  }

  it('once, with onRefusal and onError too', async () => {
    for (const onError of [undefined, 'warn']) {
      const { text, errorLog } = await createClient(page, { postMax: 2, onRefusal: page, onError }).post('', {
        body: 'abc',
      });
      assert.deepEqual([text, String(errorLog).split('raise postMax').length], ['own page', 2]);
    }
  });

  it('in a bare script that lets the refusal throw', async () => {
    const options = { env: postVariables(FORM, 200_000), input: '' };
    for (const code of ["Query.fromEnv({ onError: 'throw' })", 'new Query().json()', 'new Query().request()']) {
      const { stdout, stderr } = await runScript(code, options);
      assert.match(
        stdout,
        /^Status: 413 Content Too Large\r\n[^]*limit of 100 KB\. Send smaller files or less text\.\n$/,
      );
      assert.match(stderr, /raise postMax/);
    }
  });
});

test('a size is shown in the units that it was meant in, and never as more than it is', async () => {
  for (const [postMax, size] of [
    [999, '999 bytes'],
    [5_000_000, '5 MB'],
    [5 * 1024 * 1024, '5 MB'],
    [2_599_999, '2.5 MB'],
    [2e9, '2 GB'],
  ]) {
    const { text } = await createClient(page, { postMax }).get('', { env: { CONTENT_LENGTH: String(postMax + 1) } });
    assert.ok(text.includes(`limit of ${size}.`), text);
  }
});

test('a chunked body is refused under the servers that would lose it', async () => {
  const errorOf = async (env) =>
    (await withVariables({ REQUEST_METHOD: 'POST', CONTENT_LENGTH: '', ...env })).cgiError();
  for (const SERVER_SOFTWARE of ['uWSGI/2.0.21', 'TOMCAT']) {
    assert.match(await errorOf({ SERVER_SOFTWARE, HTTP_TRANSFER_ENCODING: 'chunked' }), /^411 /);
    assert.equal(await errorOf({ SERVER_SOFTWARE, CONTENT_TYPE: FORM['content-type'] }), undefined);
  }
  assert.match(await errorOf({ SERVER_SOFTWARE: 'TOMCAT', CONTENT_TYPE: MULTIPART['content-type'] }), /^411 /);
});

test('a refused body is read to its end under the servers that would otherwise lose the answer', async () => {
  const code = 'new Query().cgiError(); console.log(fs.readFileSync(0).length)';
  const unread = async (SERVER_SOFTWARE) => {
    const env = { ...postVariables(FORM, 200_000), SERVER_SOFTWARE };
    return Number((await runScript(code, { env, input: 'a'.repeat(200_000) })).stdout);
  };
  assert.deepEqual(await Promise.all(['TOMCAT', 'uWSGI/2.0.21', 'Apache'].map(unread)), [0, 0, 200_000]);
});
