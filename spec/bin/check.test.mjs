import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import { findingsIn } from '../../bin/commands/check/findings.ts';
import { tokenize } from '../../bin/commands/check/tokens.ts';
import { fixture, tempFolder, writeFiles } from '../support/files.mjs';
import { run, runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

function findings(source) {
  const { tokens, error } = tokenize(source);
  assert.ifError(error);
  return findingsIn(tokens);
}

const names = (source) => findings(source).map(({ name }) => name);

describe('the command', () => {
  test('lists each finding with its file and line', async () => {
    const { status, stdout } = await runCli(['check', 'order.pl'], { cwd: fixture('porting') });
    assert.equal(status, 1);
    assert.deepEqual(stdout.split('\n'), [
      'order.pl:5: -utf8: change: leave it out; it is not needed',
      'order.pl:8: $CGI::POST_MAX: change: Query.fromEnv({ postMax: 5000000 })',
      'order.pl:14: param in list context: change: multi_param(name); param(name) gives only the first value',
      "order.pl:18: open: change: node:fs; Perl keeps a file's bytes, so name the charset of the old data when you read and write it",
      'order.pl:19: save: change: takes a path, a file descriptor or a stream, not a handle',
      'order.pl:21: cookie: change: pass named arguments as one object: cookie({ name: … })',
      'order.pl:22: redirect: change: pass named arguments as one object: redirect({ uri: … })',
      'order.pl:22: url after a rewrite: change: if the server rewrites URLs, url({ rewrite: true }) gives the address that was asked for',
      '1 file checked: 8 to change, 0 with no equivalent',
      '',
    ]);
  });

  test('tells findings with the same advice once, and keeps each in JSON Lines', async () => {
    const input = '$q->h1;\n$q->p; $q->h1;\n$q->textfield;\n$q->p;\n$q->popup_menu;';
    assert.deepEqual((await runCli(['check', '-'], { input })).stdout.split('\n'), [
      'standard input:1: h1, p: no equivalent: this package has no HTML functions; write the HTML in an html`…` template',
      '  4 times, on lines 1-2,4',
      "standard input:3: textfield, popup_menu: change: bindForm(), from 'cgi-simple/forms', makes fields that keep their values",
      '  2 times, on lines 3,5',
      '1 file checked: 2 to change, 4 with no equivalent',
      '',
    ]);
    assert.equal((await runCli(['check', '-', '-f', 'jsonl'], { input })).stdout.trim().split('\n').length, 6);
  });

  test('passes a script that needs no change', async () => {
    const input = 'use CGI; my $q = CGI->new; print $q->header("text/plain"), $q->url_param("a");';
    const { status, stdout } = await runCli(['check', '-'], { input });
    assert.deepEqual([status, stdout], [0, '1 file checked: 0 to change, 0 with no equivalent\n']);
  });

  test('counts lines alike in any encoding, and never runs the script', async () => {
    const source = 'BEGIN { open F, ">ran" } # é\nprint <<END;\nx\nEND\n$q->h1;\n';
    const files = {
      crlf: `\ufeff${source.replaceAll('\n', '\r\n')}`,
      cr: source.replaceAll('\n', '\r'),
      utf16: Buffer.from(`\ufeff${source}`, 'utf16le'),
      nbsp: source.replace('open F', 'open\xa0F'),
      latin1: Buffer.from(source, 'latin1'),
    };
    const cwd = writeFiles(tempFolder(), files);
    const { stdout } = await runCli(['check', '-f', 'jsonl', ...Object.keys(files)], { cwd });
    const found = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    assert.deepEqual(
      found.map(({ file, line, name, kind }) => [file, line, name, kind]),
      Object.keys(files).flatMap((file) => [
        [file, 1, 'open', 'change'],
        [file, 5, 'h1', 'missing'],
      ]),
    );
    assert.equal(fs.readdirSync(cwd).length, 5);
  });

  test('does not pass a script with parts that it has not read, until it is given them', async () => {
    const files = { 'a.pl': 'use Shop::Cart;\nrequire "$dir/rates.pl";', 'lib/Shop/Cart.pm': '1;', 'rates.pl': '1;' };
    const cwd = writeFiles(tempFolder(), files);
    const alone = await runCli(['check', 'a.pl'], { cwd });
    assert.equal(alone.status, 1);
    assert.match(
      alone.stdout,
      /^a.pl:1: Shop::Cart: not looked at: .*\na.pl:2: require \$dir\/rates.pl: not looked at: .*\n.*, 2 not looked at\n$/,
    );
    assert.equal((await runCli(['check', ...Object.keys(files)], { cwd })).status, 0);
  });

  test('refuses a wrapper and other files that are not Perl', async () => {
    const cwd = writeFiles(tempFolder(), {
      'www/shell.cgi': '#!/bin/sh\nexec perl ../real.pl',
      'www/page': '<?php echo 1;',
      'www/port.mjs': 'console.log(1);',
      'real.pl': '#!/bin/sh\nexec perl -x "$0"\n#!perl\n1;',
    });
    await runCli(['record', 'real.pl', '--to', 'r.jsonl', '--output', 'www/a.cgi'], { cwd });
    const files = ['www/a.cgi', 'www/shell.cgi', 'www/page', 'www/port.mjs', 'real.pl'];
    const { status, stdout, stderr } = await runCli(['check', ...files], { cwd });
    assert.equal(status, 1);
    assert.match(stderr, /^.*a.cgi: this is a wrapper .*check '.*\/real.pl' instead\n(.*is not Perl.*\n){3}$/);
    assert.match(stdout, /1 file checked/);
  });

  test('says what it could not check, and goes on', async () => {
    const files = { open: '$q->p;\n"x', binary: '\x7fELF\0', huge: ' '.repeat(2 ** 24 + 1), good: ' '.repeat(2 ** 24) };
    const { status, stdout, stderr } = await runCli(['check', ...Object.keys(files)], {
      cwd: writeFiles(tempFolder(), files),
    });
    assert.equal(status, 1);
    assert.match(stdout, /^open:1: p: .*\n1 file checked/);
    assert.match(
      stderr,
      /^.*open:2: nothing closes the " .*not checked\n.*binary: .*not a text file\n.*huge: over 16 MiB.*\n$/,
    );
  });
});

describe('finds', () => {
  for (const [source, ...expected] of [
    ['use CGI qw(:standard); print header, start_html("x"), h1(b("y")), hr;', 'start_html', 'h1', 'b', 'hr'],
    ['use CGI qw(p *table); p(); start_table(); h1();', 'p', 'start_table'],
    ['my $form = new CGI; $form->textfield; $form->no_such;', 'textfield', 'no_such'],
    ['$self->{web} = CGI::Simple->new; $self->{web}->h2; $app->query->h3; CGI->new->h4', 'h2', 'h3', 'h4'],
    ['$anything->popup_menu; CGI::escape($x); CGI->unescape($x); &CGI::p;', 'popup_menu', 'escape', 'unescape', 'p'],
    ['use CGI::Simple qw(-upload -nph); use CGI -no_xhtml;', '-upload', '-nph', '-no_xhtml'],
    [
      'local $CGI::Simple::DISABLE_UPLOADS = 0; print "$CGI::VERSION";',
      '$CGI::Simple::DISABLE_UPLOADS',
      '$CGI::VERSION',
    ],
    [
      'use CGI::Carp "x"; require CGI::Ajax; CGI::Session->load; CGI::Session->name',
      'CGI::Carp',
      'CGI::Ajax',
      'CGI::Session',
    ],
    ['CGI->new(\\*IN); CGI->new(\\&hook); CGI->new("a=1");', 'new(HANDLE)', 'new(HOOK)'],
    ['use CGI; $q->self_url; $q->url(-query => 1)', 'self_url after a rewrite', 'url after a rewrite', 'url'],
    ['use CGI::Simple; $q->url; $q->self_url'],
    ['use CGI::Session qw(-ip_match);', 'CGI::Session', '-ip_match'],
    ['use CGI::Session -ip_match; $x = "id:7";', 'CGI::Session', '-ip_match'],
    ['require CGI::Session; $CGI::Session::IP_MATCH = 1;', 'CGI::Session', '-ip_match'],
    ['require CGI::Session; $CGI::Session::IP_MATCH = 0;', 'CGI::Session'],
    [
      '$dsn = "dr:MySQL; ser:Storable; id:md5"; CGI::Session->new($dsn)',
      'CGI::Session',
      'driver:mysql',
      'serializer:storable',
    ],
    ['$car = "driver:kim"'],
    ['use HTML::Template::Pro; use DBI; DBI->connect; MIME::Lite->new', 'HTML::Template::Pro', 'DBI', 'MIME::Lite'],
    ['use v5.10; use 5.006; use strict; use Fcntl ":flock"; use Mine; package Mine;'],
    ['use parent -norequire, "CGI::Application"; use base qw(CGI Shop::Page);', 'CGI::Application', 'Shop::Page'],
    ['flock(F, 2); CORE::system "ls"; $x = `date`; dbmopen %h, $f, 0', 'flock', 'system', '`…`', 'dbmopen'],
    ['open(MAIL, "|$mailprog -t") || die "no mail";', 'sendmail'],
    ['$program = "/usr/lib/sendmail -oi";', 'sendmail'],
    ['open my $in, "-|", "ls" or die "no mail"; open F, "<$mailbox"', 'open with a pipe', 'open'],
    ['require "cgi-lib.pl"; do $config; eval "use $m"; $q->$method', 'cgi-lib.pl', 'do $config', 'eval', '->$method'],
    ['read STDIN, $in, $ENV{"CONTENT_LENGTH"}; $ENV{QUERY_STRING}', '$ENV{CONTENT_LENGTH}', '$ENV{QUERY_STRING}'],
    ['print <<END;\nContent-type: text/html\n\nEND\n', 'a header printed by hand'],
    ['my %zoo = $q->cookie("zoo");', 'cookie in list context'],
    ['my $f = $q->param("f"); while (<$f>) {}', '$f as a handle'],
    ['use CGI ":cgi"; my $f = param("f"); read($f, $b, 9);', '$f as a handle'],
    ['use CGI ":cgi"; print header -type => "a/b"; redirect("-uri" => $u)', 'header', 'redirect'],
    ['print "@{[ $q->b(1) ]} ${\\ $q->i }"; s/x/$q->u/e;', 'b', 'i', 'u'],
    ...[
      'my @a = X',
      'my ($a, $b) = X',
      '$r = [X]',
      'for my $i (X) {}',
      'join ",", X',
      'push(@a, X)',
      'map { 1 } X',
    ].map((use) => [use.replace('X', '$q->param("a")'), 'param in list context']),
  ]) {
    test(source.replaceAll('\n', ' '), () => assert.deepEqual(names(source), expected));
  }

  test('the line of a pragma in a long list, and of code in a here-document', () => {
    const source = 'use CGI qw(\n:cgi\n-nph\n);\nprint <<A, <<~"B";\na\nA\n  b\n  @{[ $q->p ]}\n  B\n$q->hr';
    assert.deepEqual(
      findings(source).map(({ line }) => line),
      [3, 9, 11],
    );
  });

  for (const [source, kind, advice] of [
    ['use CGI::Carp "fatalsToBrowser"', 'change', /showErrors/],
    ['use HTML::Template', 'change', /html`…`/],
    ['use DBD::mysql', 'change', /mysql2/],
    ['use DB_File', 'missing', /cannot read DBM/],
    ['use Net::SMTP', 'change', /nodemailer/],
    ['flock F, 2', 'change', /^withLock/],
    ['use GD', 'unchecked', /run check on its file/],
    ['use CGI::Session "-ip_match"', 'change', /matchAddress: true/],
    ['CGI::Session->new("driver:File")', 'change', /^perlFileStore/],
    ['CGI::Session->new("driver:sqlite;serializer:default")', 'change', /^perlSqlStore/],
    ['CGI::Session->new("driver:db_file")', 'missing', /can't be shared/],
    ['CGI::Session->new("serializer:freezethaw")', 'missing', /only the default serializer/],
    ['CGI::Session->new("driver:file;id:incr")', 'missing', /random ids/],
  ]) {
    test(`what takes the place of ${source}`, () => {
      assert.equal(findings(source).at(-1).kind, kind);
      assert.match(findings(source).at(-1).advice, advice);
    });
  }

  test("the options that stand for Perl's settings", () => {
    const source = 'use CGI "-oldstyle_urls"; $CGI::POST_MAX = 1024 * 100; $CGI::DISABLE_UPLOADS = 0; $CGI::NPH = $x;';
    assert.deepEqual(
      findings(source).map(({ advice }) => advice),
      [
        'Query.fromEnv({ semicolons: false })',
        'Query.fromEnv({ postMax: 102400 })',
        'Query.fromEnv({ uploads: true })',
        'the option nph',
      ],
    );
  });
});

describe('is not misled by', () => {
  for (const source of [
    '# $q->p',
    '\n=head1 $q->p\n\n$q->p\n\n=cut',
    `'$q->p'; "$q->p"; q{ {} $q->p }; qw#$q->p#;`,
    "print <<'END';\n@{[ $q->p ]} it's\nEND",
    "format STDOUT =\n$q->p it's\n.",
    `m{'}; s{'} {"}gx; tr/'/"/; y/#//; split /'/; $x =~ /"/;`,
    '$a = $b / 2; $c = $h{x} / 3; $d = f() // 4; $e = 1 << 2; $f = 2**$n;',
    `$#a; $#{$r}; $' . $"; local $/; *LIST = *";`,
    '%h = (s => 1, y => 2, q => 3); $h{s}; $o->y; -s $file; f() if (-s); sub m ($;$) {}',
    'my %s = (); keys %y; local *q;',
    '"\\$h\\{$k\\}";',
    'use CGI ":all"; my %table; sub td {} td(); %h = (p => 1); $h{a}; print 1; delete $h{b}; $tree->span;',
    'my $query = $dbh->prepare($sql); $query->execute; $form->submit;',
    'h1("not imported");',
    'sub flock {} &flock; $db->open; %h = (system => 1); $h{exec}; eval { 1 }; do { 1 }; $o->$m; open E, ">&STDOUT";',
    'die "cannot run sendmail";',
    'my $a = $q->param("a"); my @names = $q->param; $list[$q->param("i")]; my @b = (scalar $q->param("b"));',
    'my $f = $q->param("f"); $f = open_it($f); <$f>; $q->param(a => -1);',
  ]) {
    test(JSON.stringify(source), () => {
      const whole = `${source}\n$cgi->hr;\n__END__\n$cgi->p "`;
      assert.deepEqual(
        findings(whole).map(({ line, name }) => [line, name]),
        [[source.split('\n').length + 1, 'hr']],
      );
    });
  }
});

test('every function that CGI.pm exports either works here or has advice', needs('perl:CGI'), async () => {
  const { stdout } = await run('perl', ['-MCGI', '-e', 'print join " ", CGI::expand_tags(":all")']);
  const exported = stdout.split(' ');
  assert.ok(exported.includes('start_html'));
  const unknown = findings(exported.map((name) => `$q->${name};`).join('\n')).filter(({ advice }) =>
    /no such/.test(advice),
  );
  assert.deepEqual(unknown, []);
});

const GITWEB = '/usr/share/gitweb/gitweb.cgi';
test("every link that git's gitweb makes is found, on its line", needs(GITWEB), () => {
  const source = fs.readFileSync(GITWEB, 'utf8');
  const lines = source.split('\n').flatMap((line, index) => (/^(?!\s*#).*\$cgi->a\(/.test(line) ? index + 1 : []));
  assert.ok(lines.length > 100);
  assert.deepEqual(
    findings(source).flatMap(({ name, line }) => (name === 'a' ? line : [])),
    lines,
  );
});
