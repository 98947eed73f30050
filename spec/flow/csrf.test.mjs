import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { csrfTokens } from 'cgi-simple/flow';
import { cookieStore, createSessions, memoryStore } from 'cgi-simple/session';
import { createClient } from 'cgi-simple/testing';
import { fieldOf, stopClock, visitor } from './visitor.mjs';

const create = (session) => csrfTokens(session).create();
const failure = (session) => csrfTokens(session).failure();
const protect = (session) => csrfTokens(session).protect();

describe('csrfTokens', () => {
  for (const [kind, store] of Object.entries({
    memory: undefined,
    cookie: cookieStore({ secrets: ['s'.repeat(32)] }),
  })) {
    it(`takes a hidden field or a header, again and again, with a ${kind} store`, async () => {
      const { run, post } = visitor({ store });
      const [field, headers] = await run((session) => [csrfTokens(session).field(), csrfTokens(session).headers()]);
      assert.notEqual(fieldOf(field)._csrf, headers['X-CSRF-Token']);
      for (let i = 0; i < 2; i++) {
        assert.equal((await post(protect, fieldOf(field))).result, true);
        assert.equal(await run(protect, '', { method: 'DELETE', headers }), true);
      }
    });
  }

  it('lets safe methods pass without starting a session, and refuses every other', async () => {
    const { visit, client } = visitor();
    for (const method of ['GET', 'HEAD', 'OPTIONS', 'TRACE']) assert.ok((await visit(protect, '', { method })).result);
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE', 'MKCOL']) {
      const { result, status, text } = await visit(protect, '', { method });
      assert.deepEqual([result, status, text], [false, 403, '403 Forbidden: the form has no CSRF token.\n']);
    }
    assert.equal(client.cookie('CGISESSID'), undefined);
  });

  it("refuses another session's token, a changed one, and one from before a new id", async () => {
    const { run, post, store } = visitor();
    const token = await run(create);
    const changed = [...token].map((mark, i) => token.slice(0, i) + (mark === '1' ? '2' : '1') + token.slice(i + 1));
    const others = [await visitor({ store }).run(create), `${token}\n`, token.slice(1), ...changed];
    assert.deepEqual(await run((session) => others.filter((other) => csrfTokens(session).check(other))), []);
    await run((session) => session.regenerate());
    assert.equal((await post(failure, { _csrf: token })).result, 'invalid');
  });

  it('ends a token at maxAge', async (t) => {
    const wait = stopClock(t);
    const { run, post } = visitor();
    const _csrf = await run(create);
    wait(12 * 3600 - 1);
    assert.equal((await post(failure, { _csrf })).result, undefined);
    assert.equal(
      (await post((session) => csrfTokens(session, { maxAge: '+1h' }).failure(), { _csrf })).result,
      'expired',
    );
    wait(1);
    assert.equal((await post(failure, { _csrf })).result, 'expired');
  });

  it('checks by hand the token that is given, or else that of the request', async () => {
    const { run, post } = visitor();
    const names = { field: 'guard', header: 'X-Guard' };
    const fields = fieldOf(await run((session) => csrfTokens(session, names).field()));
    const checks = (session) => {
      const { check } = csrfTokens(session, names);
      return [check(), check(fields.guard), check(undefined), check([fields.guard]), csrfTokens(session).check()];
    };
    assert.deepEqual((await post(checks, fields)).result, [true, true, false, false, false]);
    assert.equal((await post(checks, {}, { headers: { 'X-Guard': fields.guard } })).result[0], true);
  });

  const ORIGINS = [
    ['its own origin', { origin: 'http://localhost' }, true],
    ['its own host through a proxy that ends TLS', { origin: 'https://localhost' }, true],
    ['a proxy that changes the host', { origin: 'https://shop.example', 'sec-fetch-site': 'same-origin' }, true],
    ['a listed origin', { origin: 'https://www.example.com', 'sec-fetch-site': 'cross-site' }, true],
    [
      "a port that Debian's nginx took off the Host",
      { origin: 'http://localhost:8080' },
      true,
      { SERVER_PORT: '8080' },
    ],
    ['another port', { origin: 'http://localhost:8080' }, false],
    ['a host that starts alike', { origin: 'http://localhost.example' }, false],
    ['http to https', { origin: 'http://localhost' }, false, { HTTPS: 'on', SERVER_PORT: '443' }],
    ['a hidden origin', { origin: 'null' }, false],
    ['a sister site', { origin: 'http://localhost', 'sec-fetch-site': 'same-site' }, false],
    ['another site', { 'sec-fetch-site': 'cross-site' }, false],
  ];
  for (const [source, headers, passes, env] of ORIGINS) {
    it(`${passes ? 'takes' : 'refuses'} a good token from ${source}`, async () => {
      const { run, post } = visitor();
      const work = (session) => csrfTokens(session, { origins: ['https://www.example.com'] }).failure();
      assert.equal(
        (await post(work, { _csrf: await run(create) }, { headers, env })).result,
        passes ? undefined : 'origin',
      );
      assert.equal((await post(work, {}, { headers, env })).result, passes ? 'missing' : 'origin');
    });
  }

  it('logs what to set when only the origin is wrong', async () => {
    const { run, post } = visitor();
    const logFor = async (origin, _csrf) => (await post(protect, { _csrf }, { headers: { origin } })).errorLog.join();
    const token = await run(create);
    assert.match(await logFor('http://localhost:81', token), /is at http:\/\/localhost\. .*HTTP_HOST \$http_host;/);
    assert.match(await logFor('http://shop.example', token), /origins: \['http:\/\/shop.example'\]$/);
    assert.match(await logFor('null', token), /Referrer-Policy/);
    assert.equal(await logFor('http://shop.example', 'guess'), '');
  });

  it('lets the script answer in place of the 403', async () => {
    const work = (session, q) => csrfTokens(session).protect((why) => q.print(q.header({ status: 400 }), why));
    const { status, text } = await visitor().post(work, { _csrf: 'old' });
    assert.deepEqual([status, text], [400, 'invalid']);
  });

  it('tells the sender of too large a form the limit, and the error log the option', async () => {
    const { run, post } = visitor();
    const { status, text, errorLog } = await post(protect, { _csrf: await run(create), text: 'x'.repeat(200_000) });
    assert.equal(status, 413);
    assert.match(text, /^413 [^:]*: You sent more than the limit of 100 KB. Send smaller files or less text.\n$/);
    assert.equal(errorLog.filter((line) => line.includes('raise postMax')).length, 1);
  });

  it("throws on a programmer's mistake", async () => {
    const { run } = visitor();
    await assert.rejects(
      run((session, q) => [q.header(), create(session)]),
      /build the page before calling header/,
    );
    await assert.rejects(
      run((session) => csrfTokens(session, { origins: ['https://a.example/'] })),
      /is not an origin/,
    );
    await assert.rejects(
      run((session) => csrfTokens(session, { secret: 'x' })),
      /has no option secret/,
    );
    await assert.rejects(
      run((session) => csrfTokens(session, { maxAge: 0 })),
      /cannot be 0/,
    );
    await assert.rejects(
      run((_, q) => csrfTokens(q)),
      /Expected a session/,
    );
  });
});

describe('a form whose token is out of date', () => {
  const BROWSER = { accept: 'text/html', origin: 'http://localhost' };
  const fields = { _csrf: 'old', note: ['<b>"one"</b>', 'two\r\nlines'], password: 'sesame', again: 'sesame' };

  it('comes back with its input, and asks again for passwords and files', async () => {
    const script = async (q) => {
      if (!csrfTokens(await sessions.open(q)).protect()) return;
      q.print(
        q.header(),
        JSON.stringify([q.urlParam('id'), q.multiParam('note'), q.param('again'), q.upload('cv').text()]),
      );
    };
    const sessions = createSessions({ store: memoryStore() });
    const client = createClient(script, { uploads: true });
    const files = { cv: { filename: '<cv>.txt', content: 'hello' } };
    const page = await client.post('?id=7', { fields, files, headers: BROWSER });
    assert.deepEqual([page.status, page.headers.get('cache-control')], [403, 'no-store']);
    assert.match(page.text, /Nothing was changed.*Choose &lt;cv&gt;.txt again/s);
    assert.doesNotMatch(page.text, /sesame|<b>/);
    const sent = await client.submit(page, { fields: { password: 'sesame', again: 'sesame' }, files });
    assert.deepEqual(sent.json(), ['7', fields.note, 'sesame', 'hello']);
  });

  it('is not offered again if another site may have written it, and starts no session then', async () => {
    const { post, client } = visitor();
    for (const origin of [{ origin: 'http://other.example' }, { 'sec-fetch-site': 'same-site' }, {}]) {
      const headers = { accept: 'text/html', ...origin };
      assert.doesNotMatch((await post(protect, fields, { headers })).text, /<form/);
      assert.equal(String((await post((session) => csrfTokens(session).resendForm(), fields, { headers })).result), '');
    }
    assert.equal(client.cookie('CGISESSID'), undefined);
  });

  it('stays a line of text where no session can be started, or one would replace a cookie that was not sent', async () => {
    const listed = (session) => csrfTokens(session, { origins: ['https://www.example.com'] }).protect();
    for (const { text } of [
      await visitor({ readOnly: true }).post(protect, fields, { headers: BROWSER }),
      await visitor().post(listed, fields, { headers: { ...BROWSER, origin: 'https://www.example.com' } }),
    ]) {
      assert.match(text, /^403 Forbidden: the form belongs to another session/);
    }
  });

  it('stays a line of text for a script in the page', async () => {
    const { text } = await visitor().post(protect, fields, { headers: { ...BROWSER, accept: '*/*' } });
    assert.match(text, /^403 Forbidden: the form belongs to another session/);
  });
});
