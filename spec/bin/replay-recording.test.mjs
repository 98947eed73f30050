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
import { runCli } from '../support/processes.mjs';
import { HTML, recordingOf } from '../support/recordings.mjs';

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

const replay = (steps, args, options) => runCli(['replay', '-', ...args], { input: recordingOf(steps), ...options });
const page = (body, headers = '') => `${HTML}${headers}\n${body}`;
const script = (code) => `printf '${HTML}\\n'; ${code}`;
const [SID, TOKEN] = ['5e1f0c7a9b3d2e48', 'a07c41d9e6b2f835'];

function assertSame({ status, stdout, stderr }, count) {
  assert.match(stdout, new RegExp(`^Sent ${count} of ${count} records? .*: ${count} the same`));
  assert.deepEqual([status, stderr], [0, '']);
}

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
    assert.match(result.stdout, /2 requests brought a cookie that the recording does not hand out/);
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
    assert.match(
      stdout,
      /^Record 2 .* POST \/shop.pl\/ failed\n {2}the reference no longer answers as it was recorded/,
    );
    assert.match(stdout, /-Status: 303\n[^]*\+Status: 403\n[^]*Stopped at a failure/);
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

test('a value that the reference itself changes is noise, and the value beside it is not', async () => {
  const cwd = writeFiles(tempFolder(), {
    'old.sh': script('echo Visit 9, total 60'),
    'new.sh': script('echo Visit 10, total 60'),
    'wrong.sh': script('echo Visit 10, total 61'),
  });
  const run = (...args) => replay([['GET /', page('Visit 5, total 60\n')]], args, { cwd });
  const good = await run('old.sh', '--compare', 'new.sh', '--semantic');
  assertSame(good, 1);
  assert.match(good.stdout, /The reference itself varies in the value after "Visit"/);
  assert.match((await run('old.sh', '--compare', 'wrong.sh', '--semantic')).stdout, /\+Visit 9, total 61\n/);
  assert.equal((await run('old.sh', '--compare', 'new.sh')).status, 1);
  assert.equal((await run('new.sh', '--semantic')).status, 1);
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

describe('of several scripts', () => {
  const steps = ['/cgi-bin/shop.pl', '/cgi-bin/login.pl'].map((name) => ['GET ', page(name), { SCRIPT_NAME: name }]);
  const echo = script('printf %s $SCRIPT_NAME');
  const cwd = writeFiles(tempFolder(), {
    'site/shop.sh': echo,
    'site/login.sh': echo,
    'half/shop.sh': echo,
    'x.sh': echo,
  });

  test('a script gets its namesake, and a folder gets them all', async () => {
    const one = await replay(steps, ['site/login.sh'], { cwd });
    assertSame(one, 1);
    assert.match(one.stdout, /Passed over 1 line: 1 not for \/cgi-bin\/login.pl\./);
    assertSame(await replay(steps, ['site'], { cwd }), 2);
  });

  test('one that the folder lacks is a failure', async () => {
    const { status, stdout } = await replay(steps, ['half'], { cwd });
    assert.equal(status, 1);
    assert.match(stdout, /half: it has no script for \/cgi-bin\/login.pl/);
  });

  test('none is guessed, and none to send is no success', async () => {
    assert.match(
      (await replay(steps, ['x.sh'], { cwd })).stderr,
      /requests for \/cgi-bin\/shop.pl, .*--script-name\n$/,
    );
    const { status, stderr } = await replay(steps, ['x.sh', '--script-name', '/other'], { cwd });
    assert.deepEqual(
      [status, stderr],
      [1, 'cgi-simple: standard input has no records to send. Passed over 2 lines: 2 not for /other.\n'],
    );
  });
});

test('requests go only to the URL that was named, whatever host the file names', async (t) => {
  const seen = [];
  const other = new URL(await site(t, () => void seen.push('the other server')));
  const named = new URL(await site(t, ({ path, host, origin }) => void seen.push([path, host, origin])));
  const variables = { HTTP_HOST: other.host, HTTP_ORIGIN: other.origin, REQUEST_URI: `//${other.host}/x` };
  await replay([['GET /', page(''), variables]], ['--url', named.origin]);
  assert.deepEqual(seen, [[`//${other.host}/x`, named.host, named.origin]]);
});

describe('it says that it proved nothing', () => {
  const cwd = writeFiles(tempFolder(), { 'no.sh': 'printf "Status: 403\\n\\n"', 'same.sh': script('echo Stale form') });
  const compare = (file) => runCli(['replay', '-', file, '--compare', file], { cwd, input: 'a=1\n=\na=2\n=\n' });

  test('when both sides refuse every form, and tells what a form log cannot exercise', async () => {
    const { stdout, stderr } = await compare('no.sh');
    assert.equal(stderr, 'cgi-simple: this proved nothing: both sides refused every record\n');
    assert.match(stdout, /A form log has no methods, paths, cookies or files/);
  });

  test('when every form gets the very same page', async () => {
    assert.match((await compare('same.sh')).stderr, /this proved little: every record got the very same page/);
  });
});

test('--semantic compares the pages that a form log gets', async () => {
  const cwd = writeFiles(tempFolder(), {
    'a.sh': `printf 'Content-Type: text/html; charset=iso-8859-1\\n\\n\\351<p />'; cat`,
    'b.sh': script('echo "&eacute; <p>$(cat)</p>"'),
  });
  const run = (...flags) => runCli(['replay', '-', 'a.sh', '--compare', 'b.sh', ...flags], { cwd, input: 'a=1\n=\n' });
  assertSame(await run('--semantic'), 1);
  assert.equal((await run()).status, 1);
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
    [['4 of 4 records differ'], ['3 records differ alike', '1 record differs']],
  );
  assert.deepEqual([texts('del')[0], texts('ins')[0], texts('pre')[0]], ['Hello', 'Hallo', '<b>log']);
  assert.ok(texts('td').includes(`${markup}\\x1b[2J`));
});

test('nothing is sent after a mistake', async () => {
  const cwd = writeFiles(tempFolder(), { 's.sh': 'touch ran', 'r.jsonl': recordingOf([['GET /', page('')]]) });
  for (const [status, ...args] of [
    [2, '--get'],
    [2, '--fill', 'a=b'],
    [2, '--report', 'r.jsonl'],
    [1, '--report', 'no/r.html'],
  ]) {
    assert.equal((await runCli(['replay', 'r.jsonl', 's.sh', ...args], { cwd })).status, status, args.join(' '));
  }
  fs.appendFileSync(path.join(cwd, 'r.jsonl'), '{"_recording":2}\n');
  assert.match(
    (await runCli(['replay', 'r.jsonl', 's.sh'], { cwd })).stderr,
    /r.jsonl:2: .* version 1 only.*\n.*nothing was sent/,
  );
  assert.deepEqual(fs.readdirSync(cwd), ['r.jsonl', 's.sh']);
});
