// replay --data, --mail and --accepted, with small shell scripts.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { fixture, project, root, tempFolder, writeFiles } from '../support/files.mjs';
import { runCli, runNode } from '../support/processes.mjs';
import { needs, skipUnless } from '../support/programs.mjs';
import { assertSame, page, replay, script } from './replay-recording-support.mjs';

const withMounts = skipUnless(spawnSync('unshare', ['-Urm', 'true']).status === 0, 'unshare -Urm is not allowed');
/** The variables of a system that allows no private mount. */
const NO_MOUNTS = { PATH: `${writeFiles(tempFolder(), { unshare: '#!/bin/sh\nexit 1' })}:${process.env.PATH}` };

const LOG = 'n=1\n=\nn=2\n=\nn=3\n=\n';
const answering = (code) => script(`form=$(cat); echo $form; ${code}`);
const firstDifference = ({ stdout }) => Number(/^Record (\d+) .*differs/.exec(stdout)?.[1] ?? 0);

function site(files = {}, cwd = tempFolder()) {
  writeFiles(cwd, { log: LOG, 'data/book': 'first\n', ...files });
  const compare = (original, port, flags, options) => {
    writeFiles(cwd, { 'www/old.sh': answering(original), 'www/new.sh': answering(port) });
    const args = ['replay', 'log', 'www/old.sh', '--compare', 'www/new.sh', ...flags];
    return options?.uid
      ? runNode(['node_modules/cgi-simple/dist/cli.js', ...args], { cwd, ...options })
      : runCli(args, { cwd, ...options });
  };
  return { cwd, compare, book: () => fs.readFileSync(`${cwd}/data/book`, 'utf8') };
}
const DATA = ['--data', 'data', '-e', 'D={data}'];

describe('--data', { concurrency: 2 }, () => {
  const users = {
    'as this user': {},
    ...(process.getuid() === 0 && { 'as an ordinary user': { uid: 65534, gid: 65534 } }),
  };
  for (const [who, user] of Object.entries(users)) {
    test(`shows each side its copy at the folder's own path, ${who}`, withMounts, async () => {
      const { cwd, compare, book } = site({}, project());
      fs.chmodSync(`${cwd}/data/book`, 0o666);
      const original = `echo $form >> ${cwd}/data/book; id -u; cat ../data/book`;
      const right = `echo $form >> ../data/book; echo ${user.uid ?? process.getuid()}; cat ${cwd}/data/book`;
      assertSame(await compare(original, right, ['--data', 'data'], user), 3);
      assert.equal(book(), 'first\n');
    });

    test(`without a private mount, needs {data} and refuses before anything runs, ${who}`, async () => {
      const { compare, book } = site({}, project());
      const [code, options] = ['echo $form >> ${D:-../data}/book', { ...user, env: NO_MOUNTS }];
      const { status, stdout, stderr } = await compare(code, code, ['--data', 'data'], options);
      assert.deepEqual([status, stdout], [2, '']);
      assert.match(stderr, /no private mount.*add -e 'NAME=\{data\}'/);
      assertSame(await compare(code, code, DATA, options), 3);
      assert.equal(firstDifference(await compare(code, ':', DATA, options)), 1);
      assert.equal(book(), 'first\n');
    });
  }

  test('fails if the folder itself was written after all', async () => {
    const code = 'echo $form >> ../data/book';
    const { status, stderr } = await site().compare(code, code, DATA, { env: NO_MOUNTS });
    assert.match(stderr, /this proved nothing: data itself changed/);
    assert.equal(status, 1);
  });

  const MANY = Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`data/pages/${i % 3}/${i}`, 'old\n']));
  const second = (code) => `[ $form != n=2 ] || { cd $D; ${code}; }`;
  for (const [size, files] of [
    ['small', { 'data/pages/0/0': 'old\n' }],
    ['large', MANY],
  ]) {
    test(`sees every kind of change in a ${size} folder, at its request`, async () => {
      const { compare } = site(files);
      const rewrite = 'cp -p pages/0/0 ../$$; echo new > pages/0/0; touch -r ../$$ pages/0/0';
      for (const [before, code] of [
        [':', rewrite.replaceAll('../$$', '${0}.time')],
        [':', 'rm pages/0/0'],
        [':', 'ln -s book link'],
        [':', `: > "$(printf 'caf\\351')"`],
        ['mkdir -p $D/a/b', 'echo x > a/b/c'],
        ['[ $form != n=1 ] || mv $D/pages $D/moved', 'echo new > moved/0/0'],
      ]) {
        assert.equal(firstDifference(await compare(before, `${before}; ${second(code)}`, DATA)), 2, code);
      }
    });
  }

  test('compares text by line in any charset, JSON by its values, and the rest by bytes', async () => {
    const { compare } = site();
    const storing = (name, ...texts) =>
      compare(...texts.map((text) => `printf '${text}' > $D/${name}`), [...DATA, '-r', '1']);
    assert.match((await storing('a', 'a\\n\\216R\\n', 'a\\n\\216S\\n')).stdout, / a\n {2}-\\x8eR\n {2}\+\\x8eS/);
    assert.match((await storing('a', '\\377\\376a\\0', '\\377\\376b\\0')).stdout, /-a\n {2}\+b\n/);
    assert.match((await storing('a', '\\0a', '\\0b')).stdout, /-binary: \[2 bytes/);
    for (const text of ['a\\r\\n', 'a']) assert.equal((await storing('a', 'a\\n', text)).status, 1);
    assertSame(await storing('a.json', '{"a":1,"b":2}', '{ "b": 2, "a": 1 }'), 1);
  });

  test('passes over a file whose whole path --ignore matches', async () => {
    const result = await site().compare('echo > $D/s.lock', ':', [...DATA, '--ignore', '.*\\.lock']);
    assertSame(result, 3);
    assert.match(result.stdout, /The files that match .*lock: --ignore names them/);
  });

  test('refuses a link that leads out of the folder, and keeps one inside the copy', async () => {
    const { cwd, compare, book } = site();
    fs.symlinkSync(`${cwd}/data/book`, `${cwd}/data/alias`);
    assertSame(await compare('echo x >> $D/alias', 'echo x >> $D/book', DATA, { env: NO_MOUNTS }), 3);
    assert.equal(book(), 'first\n');
    fs.symlinkSync('../log', `${cwd}/data/out`);
    assert.match((await compare(':', ':', DATA)).stderr, /data\/out is a symbolic link that is broken or leads out of/);
  });

  test('runs Perl again until it shows that a hash of two keys has no order', needs('perl'), async () => {
    const { compare } = site({ log: 'n=1\n=\n'.repeat(6) + 'n=2\n=\n' });
    const original = `perl -e '%h = (a => 1, b => 2); print "$_=$h{$_}\\n" for keys %h' | tee -a $D/book; wc -l < $D/book`;
    assertSame(await compare(original, `printf 'a=1\\nb=2\\n' | tee -a $D/book; wc -l < $D/book`, DATA), 7);
  });

  test('allows the order that a hash was stored in when a later request shows it', needs('perl'), async () => {
    const steps = (store) => `case $form in n=1) ${store} > $D/hash;; n=2) cat $D/hash;; *) mv $D/hash $D/old; esac`;
    for (const keys of ['a b', 'a b c d e']) {
      const original = steps(`perl -le '@h{qw(${keys})} = (); print for keys %h'`);
      assertSame(await site().compare(original, steps(`printf '%s\\n' ${keys}`), DATA), 3);
    }
  });

  test('compares an SQLite database by its rows', needs('sqlite3'), async () => {
    const { cwd, compare } = site();
    spawnSync('sqlite3', [`${cwd}/data/db`, 'create table t (name, time)']);
    const adding = (name, more = '') => `sqlite3 $D/db "insert into t values ('${name}', $(date +%s)); ${more}"`;
    assertSame(await compare(adding('Kim'), adding('Kim', 'vacuum'), DATA), 3);
    assert.match(
      (await compare(adding('Kim'), adding('Al'), DATA)).stdout,
      /^Record 1 [^]*\+INSERT INTO t VALUES\('Al'/,
    );
  });

  test('leaves nothing in TMPDIR', async () => {
    const TMPDIR = tempFolder();
    await site().compare(':', ':', [...DATA, '--mail'], { env: { TMPDIR } });
    assert.deepEqual(fs.readdirSync(TMPDIR), []);
  });
});

describe('--mail', { concurrency: 2 }, () => {
  const MESSAGE = 'From: shop@example.test\\nTo: kim@example.test\\nSubject: Caf\\351\\n\\nTh\\351\\n.\\nBye\\n';
  const piping = (command, message = MESSAGE) => `printf '${message}' | ${command}`;
  const MAIL = ['--mail', '-r', '1', '-e', 'S={sendmail}'];
  const original = piping('$S -t -oi');

  test('puts its own sendmail on the PATH and at the usual paths', withMounts, async () => {
    // The scripts only look, so that a fault here can't deliver anything.
    const look =
      'for p in $(command -v sendmail) /usr/sbin/sendmail /usr/lib/sendmail; do cmp -s $p $S && echo ours; done';
    assertSame(await site().compare(look, 'echo ours; echo ours; echo ours', MAIL), 1);
  });

  test('says before the run which mail it cannot catch without a private mount', async () => {
    const { status, stderr } = await site().compare(original, original, MAIL, { env: NO_MOUNTS });
    assert.match(
      stderr,
      /^cgi-simple: .* through \/usr\/sbin\/sendmail or \/usr\/lib\/sendmail would be delivered.*\n$/,
    );
    assert.equal(status, 0);
  });

  test('says before the run that SMTP is caught only at {smtp}', async () => {
    const run = (...flags) => site().compare(': Net::SMTP', ':', [...MAIL, ...flags]);
    assert.match((await run()).stderr, /old.sh mentions SMTP.* would be delivered/);
    assert.doesNotMatch((await run('-e', 'H={smtp}')).stderr, /mentions SMTP/);
  });

  test('takes the same message by SMTP for the same', async () => {
    const { compare } = site({
      'www/send.cjs': `const [host, port] = process.env.SMTP.split(':');
        require(${JSON.stringify(`${root}/node_modules/nodemailer`)}).createTransport({ host, port, auth: { user: 'a', pass: 'b' } })
          .sendMail({ from: 'shop@example.test', to: 'kim@example.test', bcc: process.argv[2], subject: 'Café', text: 'Thé\\n.\\nBye' });`,
    });
    const flags = [...MAIL, '-e', 'SMTP={smtp}'];
    assertSame(await compare(original, `${process.execPath} send.cjs`, flags), 1);
    assert.match(
      (await compare(original, `${process.execPath} send.cjs al@example.test`, flags)).stdout,
      /\+Mail for al@example.test, kim@/,
    );
  });

  for (const [title, port, shown] of [
    ['sender', piping('$S -ti', MESSAGE.replace('shop@', 'root@')), /\+From: root@/],
    ['address for bounces', piping('$S -t -i -f root@example.test'), /\+Bounces go to: root@/],
    ['subject', piping('$S -ti', MESSAGE.replace('Caf\\351', 'Caf\\350')), /-Subject: Café\n {2}\+Subject: Cafè/],
    ['text, as a lone dot ends it without -i', piping('$S -t'), /-Bye/],
    ['recipient, as -t is missing', piping('$S -i'), /\+Mail for nobody/],
    ['number of messages', `${original}; ${original}`, /\+Mail for kim/],
  ]) {
    test(`sees another ${title}`, async () => assert.match((await site().compare(original, port, MAIL)).stdout, shown));
  }
});

describe('--accepted', { concurrency: 2 }, () => {
  const FILE = ['--accepted', 'accepted.json'];
  const SAMPLE = fs.readFileSync(fixture('formats/accepted-1.json'), 'utf8');
  const [OLD, NEW] = ['echo Thansk; echo x >> $D/book', 'echo Thanks; echo y >> $D/book'];

  test('reads version 1, and --accept writes it', async () => {
    const { cwd, compare } = site({ 'accepted.json': `\ufeff${SAMPLE.replaceAll('\n', '\r\n')}` });
    assertSame(await compare(OLD, NEW, [...DATA, ...FILE]), 3);
    assertSame(await compare(OLD, NEW, [...DATA, '--accepted', 'new.json', '--accept']), 3);
    assert.equal(fs.readFileSync(`${cwd}/new.json`, 'utf8'), SAMPLE);
  });

  test('allows an entry only in its records, and names one that no longer occurs', async () => {
    const { compare } = site({ 'accepted.json': SAMPLE.replace('1-3', '1,3') });
    assert.equal(firstDifference(await compare(OLD, NEW, [...DATA, ...FILE])), 2);
    const { status, stdout } = await compare(OLD, OLD, [...DATA, ...FILE, '-r', '1-2']);
    assert.match(stdout, /no longer occurs in record 1 \(response\): -Thansk \+Thanks\n.* in record 1-2 \(file book\)/);
    assert.equal(status, 0);
  });

  test('--accept keeps the entries of records that were not sent', async () => {
    const { cwd, compare } = site({ 'accepted.json': SAMPLE });
    await compare(OLD, OLD, [...DATA, ...FILE, '--accept', '-r', '2']);
    assert.equal(fs.readFileSync(`${cwd}/accepted.json`, 'utf8'), SAMPLE.replaceAll('1-3', '1,3'));
  });

  test('is exact where the diff is cut short', async () => {
    const { compare } = site();
    await compare('seq 100', 'seq 200', [...FILE, '--accept']);
    assert.equal((await compare('seq 100', 'seq 201', FILE)).status, 1);
  });

  test('leaves alone a file that it cannot read', async () => {
    for (const [text, message] of [
      [SAMPLE.replace('1,', '2,'), /version 1 only/],
      [SAMPLE.replace('1-3', 'all'), /entry 1 needs/],
      ['{"name":"shop"}', /not a file of accepted differences/],
    ]) {
      const { cwd, compare } = site({ 'accepted.json': text });
      assert.match((await compare(OLD, NEW, [...DATA, ...FILE, '--accept'])).stderr, message);
      assert.equal(fs.readFileSync(`${cwd}/accepted.json`, 'utf8'), text);
    }
  });
});

describe('a comparison', { concurrency: 2 }, () => {
  test('says that files and mail were not compared', async () => {
    assert.match((await site().compare(':', ':', [])).stdout, /\nFiles and mail were not compared\.\n/);
  });

  test('shows a few warnings, each once', async () => {
    const { stdout } = await site().compare('seq 50 | sed s/^/warning/ >&2; echo a', 'echo b', ['-r', '1-2']);
    assert.equal(stdout.match(/\| warning1\n/g).length, 1);
    assert.equal(stdout.match(/\| warning/g).length, 6);
    assert.match(stdout, /2 records caused messages on standard error; --verbose shows them/);
  });

  test('sends a form log with the cookie and the token of one session, which only Perl sets again', async () => {
    const cookie = 'CGISESSID=9a1e23bbe3777544844b6073594be26a';
    const checking = (header) =>
      `form=$(cat); case $form/$HTTP_COOKIE in n=?\\&csrf=T/${cookie}) ;; *) echo Status: 403;; esac; ${header} ${script('echo $form')}`;
    const { cwd } = site({ 'old.sh': checking(`echo 'Set-Cookie: ${cookie}';`), 'new.sh': checking('') });
    const args = ['replay', 'log', 'old.sh', '--compare', 'new.sh', '--semantic', ...DATA, '--cookie', cookie];
    const result = await runCli([...args, '--fill', 'csrf=T'], { cwd });
    assertSame(result, 3);
    assert.match(result.stdout, /new.sh +200 × 3[^]*CGISESSID: it only repeats the id that the request sent/);
  });

  test('goes on past a 500 that was recorded too, and stops at a new one', async () => {
    const cwd = writeFiles(tempFolder(), {
      'old.sh': `[ "$QUERY_STRING" = bad ] && exit 1; ${script('printf ok')}`,
      'broken.sh': 'exit 1',
    });
    const steps = [
      ['GET /?bad', ''],
      ['GET /', page('ok')],
    ];
    for (const args of [['old.sh'], ['old.sh', '--compare', 'old.sh']])
      assertSame(await replay(steps, args, { cwd }), 2);
    assert.match((await replay(steps, ['old.sh', '--compare', 'broken.sh'], { cwd })).stdout, /^Record 2 .* failed/);
  });

  test('names a variable that the original had from its server', needs('perl'), async () => {
    const cwd = writeFiles(tempFolder(), { 'old.pl': 'print "Content-Type: text/html\\n\\nAsk $ENV{SERVER_ADMIN}"' });
    const run = (...flags) =>
      replay([['GET /', page('Ask kim')]], ['old.pl', '--compare', 'old.pl', ...flags], { cwd });
    assert.match((await run()).stdout, /old.pl reads SERVER_ADMIN, .* -e SERVER_ADMIN=VALUE/);
    assertSame(await run('-e', 'SERVER_ADMIN=kim'), 1);
  });

  test('finds a constant token with only the recording for evidence', async () => {
    const field = (token) => `<input type=hidden name=token value=${token}>`;
    const random = script(`echo "${field('$(od -An -N8 -tx8 /dev/urandom | tr -d \\ )')}"`);
    const cwd = writeFiles(tempFolder(), {
      'old.sh': random,
      'fixed.sh': script(`echo "${field('5e1f0c7a9b3d2e48')}"`),
    });
    const steps = ['a07c41d9e6b2f835', '3f9a1c0be2d44871'].map((token) => ['GET /', page(field(token))]);
    const run = (port) => replay(steps, ['old.sh', '--compare', port, '--semantic'], { cwd });
    assertSame(await run('old.sh'), 2);
    assert.equal(firstDifference(await run('fixed.sh')), 2);
  });
});
