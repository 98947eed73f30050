import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, test } from 'node:test';
import { parse } from 'parse5';
import { descendants, textOf } from '../../bin/comparison/elements.ts';
import { tempFolder, writeFiles } from '../support/files.mjs';
import { assertSame, page, replay, script } from './replay-recording-support.mjs';

/** Starts a site whose `answer` gives a body, and gives the URL of its script. */
async function site(t, answer) {
  const server = createServer(async (request, response) => {
    const form = new URLSearchParams(await text(request));
    response.setHeader('Content-Type', 'text/html; charset=utf-8');
    response.end(await answer({ path: request.url.replace('/shop.pl', ''), form, ...request.headers }, response));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/shop.pl`;
}
const [SID, TOKEN] = ['5e1f0c7a9b3d2e48', 'a07c41d9e6b2f835'];

describe('visitors', () => {
  test('at one address keep their own cookies and their order, however many are sent at once', async (t) => {
    const names = ['a', 'b', 'c', 'd'];
    const steps = [0, 1, 2, 3].flatMap((n) =>
      names.map((name) =>
        n === 0
          ? [`GET /${name}`, page(`${name} 0`, `Set-Cookie: sid=${SID}${name}\nSet-Cookie: theme=dark\n`)]
          : ['GET /next', page(`${name} ${n}`), { HTTP_COOKIE: `sid=${SID}${name}; theme=dark` }],
      ),
    );
    const [sessions, busy] = [new Map(), new Set()];
    let release;
    const together = new Promise((resolve) => (release = resolve));
    const url = await site(t, async ({ path, cookie = '' }, response) => {
      const id = /sid=([\w-]+)/.exec(cookie)?.[1] ?? randomUUID();
      if (busy.has(id)) return 'two at once';
      if (busy.add(id).size === names.length) release();
      await together;
      await sleep(5);
      busy.delete(id);
      if (!sessions.has(id)) {
        sessions.set(id, { name: path.slice(1), n: 0 });
        response.setHeader('Set-Cookie', [`sid=${id}`, 'theme=dark']);
      }
      return `${sessions.get(id).name} ${sessions.get(id).n++}`;
    });
    assertSame(await replay(steps, ['--url', url, '-j', '12']), 16);
  });

  test('send the cookies that the script never set, and not those that their browser let expire', async (t) => {
    const steps = [
      ['GET /', page('js=1', `Set-Cookie: sid=${SID}\nSet-Cookie: short=1\n`), { HTTP_COOKIE: 'js=1' }],
      ['GET /', page(`sid=${SID}; js=2`), { HTTP_COOKIE: `js=2; sid=${SID}` }],
    ];
    const url = await site(t, ({ cookie }, response) => {
      if (cookie === 'js=1') response.setHeader('Set-Cookie', [`sid=${randomUUID()}`, 'short=1']);
      return cookie;
    });
    const result = await replay(steps, ['--url', url]);
    assertSame(result, 2);
    assert.match(result.stdout, /2 requests had a cookie that no response in the recording sets/);
  });

  test("get a port's session even where the recorded script had none yet", async (t) => {
    const steps = [
      ['GET /', page('form')],
      ['POST / a=1', page('welcome', `Set-Cookie: sid=${SID}\n`)],
    ];
    const url = await site(t, ({ cookie }, response) => {
      response.setHeader('Set-Cookie', `session=${randomUUID()}`);
      return cookie ? 'welcome' : 'form';
    });
    assertSame(await replay(steps, ['--url', url, '--semantic']), 2);
  });
});

describe('what a script hands out', () => {
  const form = (token) => `<form method="post"><input type="hidden" name="k" value="${token}"></form>`;
  const steps = [
    ['GET /', page(form(TOKEN))],
    [`POST / k=${TOKEN}`, `Status: 303\n${page('', 'Location: /shop.pl/row/7\n')}`],
    ['GET /row/7', page('Row 7 is yours')],
  ];
  function shop(t, { expires = false } = {}) {
    const token = `${randomUUID()}+/=`;
    return site(t, ({ path, form: fields }, response) => {
      if (path === '/row/12') return 'Row 12 is yours';
      if (!fields.has('k')) return form(token);
      if (fields.get('k') === token && !expires) response.writeHead(303, { Location: '/shop.pl/row/12' });
      else response.statusCode = 403;
    });
  }

  test('comes back as that side handed it out, with or without --semantic', async (t) => {
    assertSame(await replay(steps, ['--url', await shop(t)]), 3);
    assertSame(await replay(steps, ['--url', await shop(t), '--compare', await shop(t), '--semantic']), 3);
  });

  test('is no agreement when both sides refuse what was once accepted', async (t) => {
    const url = await shop(t, { expires: true });
    const { status, stdout } = await replay(steps, ['--url', url, '--compare', url]);
    assert.equal(status, 1);
    assert.match(stdout, /^Record 2 .* POST \/shop.pl\/ failed\n {2}the original no longer answers as it was recorded/);
    assert.match(stdout, /-Status: 303\n[^]*\+Status: 403\n[^]*Stopped at a failure/);
  });

  test('comes back inside a link that is the value of a field', async (t) => {
    const next = (id) => `/shop.pl/resume?job=${id}`;
    const back = (id) => `<a href="?next=${encodeURIComponent(next(id))}">Log in</a>`;
    const id = randomUUID();
    const url = await site(t, ({ form: fields }) =>
      fields.has('next') ? String(fields.get('next') === next(id)) : back(id),
    );
    const post = [`POST / next=${encodeURIComponent(next(TOKEN))}`, page('true')];
    assertSame(await replay([['GET /', page(back(TOKEN))], post], ['--url', url]), 2);
  });

  test('comes back in a header and in JSON', async (t) => {
    const token = randomUUID();
    const url = await site(t, ({ form: body, 'x-key': key }) =>
      key
        ? `${key === token} ${JSON.parse([...body.keys()][0]).keys[0] === token}`
        : `<script>start("${token}")</script>`,
    );
    const json = [
      `POST / {"keys":["${TOKEN}"]}`,
      page('true true'),
      { CONTENT_TYPE: 'application/json', HTTP_X_KEY: TOKEN },
    ];
    assertSame(
      await replay([['GET /', page(`<script>start("${TOKEN}")</script>`)], json], ['--url', url, '--semantic']),
      2,
    );
  });
});

test('a script gets the recorded variables, to the byte', async () => {
  const cwd = writeFiles(tempFolder(), {
    's.sh': script(
      'printf %s "$HTTPS $HTTP_HOST $SCRIPT_NAME $QUERY_STRING $REMOTE_USER $REMOTE_ADDR"; printf %s "$PATH_INFO" | od -An -tx1',
    ),
  });
  const shown = "on shop.test /shop.pl a='b'#c kim 192.0.2.1 2f e9\n";
  assertSame(
    await replay([["GET /\xe9?a='b'#c", page(shown), { HTTPS: 'on', REMOTE_USER: 'kim' }]], ['s.sh'], { cwd }),
    1,
  );
});

test('requests go only to the URL that was named, whatever host the file names', async (t) => {
  const seen = [];
  const other = new URL(await site(t, () => void seen.push('the other server')));
  const named = new URL(await site(t, ({ path, host, origin }) => void seen.push([path, host, origin])));
  const variables = { HTTP_HOST: other.host, HTTP_ORIGIN: other.origin, REQUEST_URI: `//${other.host}/x` };
  await replay([['GET /', page(''), variables]], ['--url', named.origin]);
  assert.deepEqual(seen, [[`//${other.host}/x`, named.host, named.origin]]);
});

test('the report groups like differences, and keeps recorded markup as text', async () => {
  const markup = '<img src=x onerror=alert(1)></td><script>alert(2)</script>';
  const steps = ['Kim', 'Al', 'Jo'].map((name) => [`GET /?${name}`, page(`Hello, ${name}`)]);
  steps.push(['GET /?<i>', page(`${markup}\x1b[2J`)]);
  const cwd = writeFiles(tempFolder(), { 's.sh': script('printf "Hallo, $QUERY_STRING"; echo "<b>log" >&2') });
  const { status, stdout } = await replay(steps, ['s.sh', '--report', 'r.html'], { cwd });
  assert.equal(status, 1);
  assert.match(stdout, /\nRecord 2 .* differs, like record 1\n/);
  assert.ok(!stdout.includes('\x1b'));
  assert.equal(fs.statSync(path.join(cwd, 'r.html')).mode & 0o777, 0o600);

  const nodes = [...descendants(parse(fs.readFileSync(path.join(cwd, 'r.html'), 'utf8')))];
  const texts = (tag) => nodes.filter(({ tagName }) => tagName === tag).map((node) => textOf(node).trim());
  assert.deepEqual(['img', 'script', 'i', 'link', 'a'].flatMap(texts), []);
  assert.deepEqual(
    [texts('h1'), texts('h3')],
    [['4 of 4 records differ'], ['3 records differ in the same way', '1 record differs']],
  );
  assert.deepEqual([texts('del')[0], texts('ins')[0], texts('pre')[0]], ['Hello', 'Hallo', '<b>log']);
  assert.ok(texts('td').includes(`${markup}\\x1b[2J`));
});
