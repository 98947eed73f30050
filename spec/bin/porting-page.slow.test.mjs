// Runs the examples of docs/porting.md that keep a Perl site's data, locks and address.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { documented } from '../support/docs.mjs';
import { project } from '../support/files.mjs';
import { ask, FORM } from '../support/http.mjs';
import { runCli } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { apacheModule, startApache } from '../support/web-servers.mjs';

const PAGE = 'docs/porting.md';

/** Appends a line some time after it has read the file, and so loses whatever was written without the lock. */
const SLOW_WRITER = `open my $fh, '+<', $ARGV[0] or die; flock $fh, 2; my $old = join '', <$fh>;
  syswrite STDOUT, 'locked'; <STDIN>; seek $fh, 0, 0; truncate $fh, 0; print $fh $old, "Perl\\n"; close $fh`;

test(
  'the guest book keeps its bytes, waits for Perl, and answers at its old address',
  needs('apache2', 'perl'),
  async (t) => {
    const source = documented(PAGE, 'ts', 'updateFile', { 'fromEnv({': 'fromEnv({ rewrite: true,' });
    const cwd = project({
      'guests.mts': `${source}q.print(q.selfUrl());`,
      'www/.htaccess': documented(PAGE, 'apache', 'RewriteRule'),
      'www/guests.pl': 'the old script',
      'data/guests.txt': Buffer.from('Zo\xeb \x80\x81\n', 'latin1'),
    });
    const book = `${cwd}/data/guests.txt`;
    fs.chmodSync(book, 0o666);
    assert.equal((await runCli(['build', 'guests.mts', '--out-dir', 'www', '--home', '..'], { cwd })).stderr, '');
    const server = await startApache(`${cwd}/www`, {
      config: `LoadModule rewrite_module ${apacheModule('rewrite')}
      <Directory "${cwd}/www">\nAllowOverride FileInfo\nOptions +ExecCGI\nAddHandler cgi-script .cgi .pl\n</Directory>`,
    });
    t.after(server.stop);

    const perl = spawn('perl', ['-e', SLOW_WRITER, book]);
    t.after(() => perl.kill());
    await once(perl.stdout, 'data');
    const posted = ask(`${server.url}/guests.pl/new`, {
      method: 'POST',
      headers: FORM,
      body: 'name=%3C%E9%C3%A9%0A%FF',
    });
    assert.equal(await Promise.race([posted, sleep(1000, 'waits')]), 'waits');
    perl.stdin.end();
    const { bytes } = await posted;
    assert.equal(fs.readFileSync(book, 'latin1'), 'Zo\xeb \x80\x81\nPerl\n<\xe9\xc3\xa9 \xff\n');
    const [page, link] = bytes.toString('latin1').split('</pre>');
    assert.equal(page, '<pre>Zo\xeb \x80\x81\nPerl\n&lt;\xe9\xc3\xa9 \xff\n');
    assert.ok(link.startsWith(`${server.url}/guests.pl/new?`), link);
  },
);
