import { project, tempFolder, writeFiles } from '../support/files.mjs';
import { runCli } from '../support/processes.mjs';

export const BINARY = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

export const cwd = project({
  'echo.js': `const body = require('node:fs').readFileSync(0, 'latin1');
    console.log('Content-Type: application/json\\n\\n' + JSON.stringify({ ...process.env, body, cwd: process.cwd() }));`,
  'form.pl': `use CGI; use JSON::PP;
    my $q = CGI->new;
    my %form = map { $_ => [map { ref($_) ? join ' ', "$_", $q->uploadInfo($_)->{'Content-Type'}, unpack 'H*', join '', <$_> : $_ } $q->multi_param($_)] } $q->param;
    print $q->header('application/json'), JSON::PP->new->encode({ %form, cookie => $q->cookie('c') // '' });`,
  'count.js': `const q = new (require('cgi-simple').Query)();
    const visits = Number(q.cookie('visits') ?? 0) + 1;
    const cookie = q.cookie({ name: 'visits', value: visits, httpOnly: true, expires: q.param('expires') });
    q.print(q.header({ type: 'text/plain', cookie }), String(visits));`,
  'logo.png': BINARY,
  'order.json': '{"a":1}',
});

export const shell = (code) => ({ cwd: writeFiles(tempFolder(), { 's.sh': code }) });
export const runShell = (code, ...args) => runCli(['run', 's.sh', ...args], shell(code));
