import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { perlFileStore } from 'cgi-simple/session';
import fc from 'fast-check';
import { updateRecord } from '../../lib/session/records.ts';
import { fixture, tempFolder } from '../support/files.mjs';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { clock, ID, listed, open, stored, valuesOf, visitor } from './support.mjs';

function site(options) {
  const directory = tempFolder();
  const fileOf = (id) => path.join(directory, `cgisess_${id}`);

  /** Runs `code` with `$s` as CGI::Session's session, and gives its last value, by way of JSON. */
  async function perl(id, code, env) {
    const script = `use strict; use warnings; use CGI::Session; use JSON::PP; use Scalar::Util 'refaddr';
      my $s = CGI::Session->new(undef, $ARGV[1], { Directory => $ARGV[0] }) or die CGI::Session->errstr;
      my $result = do { ${code} };
      $s->flush; print JSON::PP->new->ascii->allow_nonref->encode($result)`;
    const { stdout, stderr } = await run('perl', ['-e', script, directory, id], { env });
    assert.equal(stderr, '');
    return JSON.parse(stdout);
  }

  function plant(pairs, statements = '') {
    fs.writeFileSync(fileOf(ID), `$D = {'_SESSION_ID' => '${ID}',${pairs}};${statements};$D`, 'latin1');
  }
  const textOf = (id) => fs.readFileSync(fileOf(id), 'latin1');
  return { directory, store: perlFileStore({ directory, ...options }), fileOf, textOf, perl, plant };
}

describe("with Debian's CGI::Session", needs('perl:CGI::Session'), () => {
  test('one session goes from Perl to us and back, with nested and non-ASCII data', async () => {
    const { store, perl } = site();
    const id = await perl(
      'new',
      String.raw`$s->param(name => "Zo\x{eb} \x{263a}", bytes => "Zo\xc3\xab", latin => "Zo\xeb", "\x{43a}" => undef);
        $s->param(cart => [{ id => 7, tags => ['a', "\x{1f600}"] }]); $s->expire('+1h'); $s->id`,
    );
    const cart = [{ id: 7, tags: ['a', '😀'] }];
    const added = { 'ключ $x': ['@y \\ "é" \' \0\r\n', { '': null }], plain: "it's \\" };
    await visitor({ store }).ask(
      (session) => {
        assert.deepEqual(valuesOf(session), { name: 'Zoë ☺', bytes: 'Zoë', latin: 'Zoë', к: null, cart });
        session.param('cart', [...cart, added]);
        session.clear('к');
      },
      { headers: { cookie: `CGISESSID=${id}` } },
    );

    const inPerl = await perl(id, `+{ id => $s->id, idle => $s->expire, map { $_ => $s->param($_) } $s->param }`);
    assert.deepEqual(inPerl, { id, idle: 3600, name: 'Zoë ☺', bytes: 'ZoÃ«', latin: 'Zoë', cart: [...cart, added] });
    assert.deepEqual((await open({ store }, id)).param('cart'), [...cart, added]);
  });

  test('Perl honours a login made here, with its address and expiry, and we its logout', async () => {
    const { store, perl } = site();
    const { ask } = visitor({ store });
    const id = await ask((session) => (session.param('user', 'kim'), session.expire('user', '+15m'), session.id));
    const code = `[$s->param('user'), $s->expire, $s->dataref->{_SESSION_EXPIRE_LIST}, $s->remote_addr, [$s->param]]`;
    assert.deepEqual(await perl(id, code), ['kim', 86_400, { user: 900 }, '127.0.0.1', ['user']]);
    await perl(id, '$s->delete');
    assert.deepEqual(await ask(valuesOf), {});
  });

  test('each side ends what the other has let expire', async (t) => {
    const { store, perl } = site();
    const theirs = await perl('new', `$s->param(a => 1); $s->expire('-1s'); $s->id`);
    const lapsed = await perl('new', `$s->param(a => 1, b => 2); $s->expire(a => '-1s'); $s->id`);
    assert.ok((await open({ store }, theirs)).isNew);
    assert.deepEqual(valuesOf(await open({ store }, lapsed)), { b: 2 });
    clock(t, Date.UTC(2020, 0, 1));
    assert.notEqual(await perl(await stored({ store }), `$s->param('name')`), 'Kim');
  });

  test('objects, shared references and cycles outlive our changes and a new id', async () => {
    const { store, perl } = site();
    const id = await perl(
      'new',
      String.raw`my $shared = { n => 1 }; my $loop = []; push @$loop, $loop;
        $s->param(user => bless({ name => 'kim', roles => [bless {}, 'Role'] }, 'Shop::User'), a => $shared, b => $shared);
        $s->param(loop => $loop, ref => \'text', yes => JSON::PP::true, big => 18446744073709551615, zip => '007'); $s->id`,
    );
    const session = await open({ store }, id);
    assert.deepEqual(valuesOf(session), {
      ...{ user: { name: 'kim', roles: [{}] }, a: { n: 1 }, b: { n: 1 } },
      ...{ loop: [null], ref: 'text', yes: true, big: '18446744073709551615', zip: '007' },
    });
    session.param('user', { name: 'lee', roles: ['new', {}] });
    await session.regenerate();
    const code = `my $d = $s->dataref; [ref $d->{user}, $d->{user}{name}, ref $d->{user}{roles}[1], ref $d->{ref}, ref $d->{yes},
      refaddr $d->{a} == refaddr $d->{b} ? 'shared' : 'apart', refaddr $d->{loop} == refaddr $d->{loop}[0] ? 'loop' : 'cut']`;
    const expected = ['Shop::User', 'lee', 'Role', 'SCALAR', 'JSON::PP::Boolean', 'shared', 'loop'];
    assert.deepEqual(await perl(session.id, code), expected);
    assert.deepEqual(await listed(store), [session.id]);
  });

  test('random graphs of references are the same to Perl after we have written them anew', async () => {
    const { store, perl, textOf } = site();
    const prelude = `use Data::Dumper;
      sub session { CGI::Session->new(undef, shift, { Directory => $ARGV[0] }) or die CGI::Session->errstr }
      sub shapes {
        local ($Data::Dumper::Sortkeys, $Data::Dumper::Indent) = (1, 0);
        my %shapes;
        for my $id (@_) { $shapes{$id} = Dumper(CGI::Session->load(undef, $id, { Directory => $ARGV[0] }, 1)->param('g')) }
        \\%shapes
      }`;
    const make = String.raw`${prelude} srand 1; my @seen;
      sub pick { $_[rand @_] }
      sub leaf { pick(undef, 0, -12, 1.5, '', "it's \\", "\xe9", "\x{263a} \$x", '007', 1e30, 10) }
      sub node {
        my ($depth, $roll) = (shift, rand);
        return leaf() if $depth > 3 or $roll < 0.2;
        return pick(@seen) if @seen and $roll < 0.35;
        my $node = $roll < 0.6 ? {} : $roll < 0.85 ? [] : \my $scalar;
        push @seen, $node;
        if (ref $node eq 'HASH') { $node->{leaf() // 'k'} = node($depth + 1) for 0 .. rand 3 }
        elsif (ref $node eq 'ARRAY') { push @$node, node($depth + 1) for 0 .. rand 3 }
        else { $$node = node($depth + 1) }
        rand() < 0.2 ? bless $node, 'Shop::Thing' : $node
      }
      shapes(map { @seen = (); my $new = session('new'); $new->param(g => [node(0)]); $new->flush; $new->id } 1 .. 200)`;
    const before = await perl('new', make, { PERL_HASH_SEED: '1' });
    const ids = Object.keys(before);
    assert.equal(ids.length, 200);
    const texts = new Map(ids.map((id) => [id, textOf(id)]));
    for (const id of ids) {
      const session = await open({ store }, id).catch((error) => assert.fail(`${error.message}\n${texts.get(id)}`));
      await session.update('added', () => 1);
    }
    const after = await perl('new', `${prelude} shapes(qw(${ids.join(' ')}))`);
    for (const id of ids) assert.equal(after[id], before[id], `${texts.get(id)}\nbecame\n${textOf(id)}`);
  });

  test('a change to one of two shared references leaves the other', async () => {
    const { store, perl } = site();
    const id = await perl('new', `my $shared = { list => [1] }; $s->param(a => $shared, b => $shared); $s->id`);
    await (await open({ store }, id)).update('a', () => ({ list: [1, 2] }));
    assert.deepEqual(await perl(id, `[map $s->param($_)->{list}, 'a', 'b']`), [[1, 2], [1]]);
  });

  test('a few hundred references to one hash are read', async () => {
    const { store, perl } = site();
    const id = await perl('new', `$s->param(rows => [({ text => 'x' x 5000 }) x 200]); $s->id`);
    assert.deepEqual((await open({ store }, id)).param('rows'), Array(200).fill({ text: 'x'.repeat(5000) }));
  });

  test('what only Perl can use shows as null, and is still there after a change', async () => {
    const { store, perl, textOf } = site();
    const id = await perl('new', String.raw`$s->param(odd => [qr/a\/b/i, \*STDOUT, 'x']); $s->id`);
    const [kept] = /'odd' => \[.*?'x'\]/.exec(textOf(id));
    const session = await open({ store }, id);
    assert.deepEqual(session.param('odd'), [null, null, 'x']);
    await session.update('a', () => 1);
    assert.ok(textOf(id).includes(kept));
  });

  for (const bytes of [false, true]) {
    test(`Perl reads any text that we write${bytes ? ' as bytes' : ''}, and we what it writes back`, async () => {
      const { store, perl } = site({ bytes });
      const unit = fc.oneof(fc.constantFrom(...'\\\'"$@%{}[];\0\n\r'), fc.string({ unit: 'binary', maxLength: 1 }));
      const texts = fc.sample(fc.string({ unit }), { seed: 1, numRuns: 500 });
      const value = texts.map((text) => ({ [text]: text }));
      const id = await stored({ store }, { value });
      const seen = texts.map((text) => (bytes ? Buffer.from(text).toString('latin1') : text));
      assert.deepEqual(
        await perl(id, `$s->param('value')`),
        seen.map((text) => ({ [text]: text })),
      );
      assert.deepEqual((await open({ store }, id)).param('value'), value);
    });
  }

  test('with bytes, Perl gets UTF-8 as it would from a form', async () => {
    const { store, perl } = site({ bytes: true });
    const id = await stored({ store }, { name: 'Zoë ☺' });
    assert.equal(await perl(id, `unpack 'H*', $s->param('name')`), Buffer.from('Zoë ☺').toString('hex'));
    assert.equal((await open({ store }, id)).param('name'), 'Zoë ☺');
  });

  test('fractions, long numbers and booleans come back as Perl rewrites them', async () => {
    const { store, perl } = site();
    const id = await stored({ store }, { list: [7, -7, 14.99, 12_345_678_901, true, false] });
    await perl(id, '1');
    const list = (await open({ store }, id)).param('list');
    assert.deepEqual(
      [...list.slice(0, 4), ...list.slice(4).map(Boolean)],
      [7, -7, '14.99', '12345678901', true, false],
    );
  });

  test('a session of many pages is read by Perl, and keeps its mode', async () => {
    const { store, perl, fileOf } = site();
    const id = await perl('new', `$s->param(a => 1); $s->id`);
    fs.chmodSync(fileOf(id), 0o664);
    await (await open({ store }, id)).update('a', () => 'x'.repeat(50_000));
    assert.deepEqual([await perl(id, `length $s->param('a')`), fs.statSync(fileOf(id)).mode & 0o777], [50_000, 0o664]);
  });

  test('a record is out of reach of a cookie that Perl reads', async () => {
    const { store, directory } = site();
    await updateRecord(store, 'failed logins', 60, () => 3);
    assert.deepEqual([fs.readdirSync(directory), await listed(store)], [['cgi-simple-sessions'], []]);
    assert.equal(await updateRecord(store, 'failed logins', 60, (count) => count + 1), 4);
  });
});

describe("Perl's files", needs('perl'), () => {
  /** Does what CGI::Session's driver does to store, but stays a while with the file locked and empty. */
  async function holdLock(file, text) {
    const code = `open my $f, '+<', $ARGV[0] or die; flock $f, 2; truncate $f, 0; $| = 1; print 'locked';
      select undef, undef, undef, 0.3; print $f $ARGV[1]; close $f`;
    await once(spawn('perl', ['-e', code, file, text]).stdout, 'data');
  }

  test('are neither read nor written while Perl holds the lock', async () => {
    const { store, plant, fileOf, textOf } = site();
    plant(`'a' => 1`);
    await holdLock(fileOf(ID), textOf(ID).replace(`'a' => 1`, `'a' => 2`));
    const session = await open({ store }, ID);
    assert.equal(session.param('a'), 2);
    await holdLock(fileOf(ID), textOf(ID).replace(`'a' => 2`, `'a' => 3`));
    session.param('b', 1);
    await session.flush();
    assert.deepEqual(valuesOf(await open({ store }, ID)), { a: 3, b: 1 });
  });

  const samples = {
    '3d19bedc96c0ff97e0873bd45a155645': { obj: { n: 1 }, again: { user: 'kim' }, profile: { user: 'kim' } },
    '8a29f0541a4edcd65981c6e5ca2b3d42': {
      ...{ path: 'C:\\tmp $x @y', none: null, CART: [{ tags: [], id: 1001, price: '14.99' }] },
      ...{ name: "Zoë O'Neil ☺", bytes: 'Zoë', '~logged-in': 1 },
    },
  };
  for (const [id, values] of Object.entries(samples)) {
    test(`keep every byte of the sample ${id.slice(0, 4)} that a script did not change`, async (t) => {
      clock(t, 1_797_847_221_000);
      const { store, directory, textOf } = site();
      fs.cpSync(fixture('perl-sessions'), directory, { recursive: true });
      const before = textOf(id);
      const session = await open({ store }, id);
      assert.deepEqual(valuesOf(session), values);
      await session.update('added', () => 1);
      assert.equal(textOf(id).replace(`,'added' => 1`, ''), before);
    });
  }

  test('are never run: code in one is an error, and the file stays', async () => {
    const { store, plant, textOf } = site();
    const code = ['`true`', 'time()', '"@{[ time ]}"', '"$0"', '1 + 1', 'do { 1 }', "'a' . 'b'", '010', '<<X', "'open"];
    for (const value of code) {
      plant(`'a' => ${value}`);
      const before = textOf(ID);
      await assert.rejects(open({ store }, ID), { code: 'CORRUPT', message: /at byte \d+/ }, value);
      assert.equal(textOf(ID), before);
    }
  });

  test('may nest 100 levels, and no more', async () => {
    const { store, plant } = site();
    plant(`'a' => ${'['.repeat(100)}1${']'.repeat(100)}`);
    await (await open({ store }, ID)).update('b', () => 1);
    for (const depth of [101, 100_000]) {
      plant(`'a' => ${'['.repeat(depth)}1${']'.repeat(depth)}`);
      await assert.rejects(open({ store }, ID), { code: 'CORRUPT', message: /nested/ });
    }
  });

  test('are refused if shared references multiply them', async () => {
    const { store, plant } = site();
    const levels = Array.from({ length: 40 }, (_, n) => n);
    const joins = levels.slice(1).flatMap((n) => [0, 1].map((side) => `$D->{'k${n}'}[${side}] = $D->{'k${n - 1}'};`));
    plant(levels.map((n) => `'k${n}' => [[],[]]`).join(), joins.join(''));
    await assert.rejects(open({ store }, ID), { code: 'CORRUPT', message: /shared references/ });
  });

  test('count as no session when they are empty, links or folders', async () => {
    const { store, plant, fileOf } = site();
    const [empty, link, folder] = [...'abc'].map((digit) => digit.repeat(32));
    plant(`'a' => 1`);
    fs.writeFileSync(fileOf(empty), '');
    fs.symlinkSync(fileOf(ID), fileOf(link));
    fs.mkdirSync(fileOf(folder));
    for (const id of [empty, link, folder]) assert.ok((await open({ store }, id)).isNew);
    assert.equal(await store.prune(), 0);
  });

  test('are pruned by either expiry, and other files stay', async (t) => {
    const [pass, { store, directory }] = [clock(t), site()];
    await stored({ store, idle: 60 });
    await stored({ store, idle: 0, absolute: 60 });
    const kept = await stored({ store });
    fs.writeFileSync(path.join(directory, 'notes.txt'), '');
    pass(60);
    assert.deepEqual([await store.prune(), fs.readdirSync(directory).sort()], [2, [`cgisess_${kept}`, 'notes.txt']]);
  });
});
