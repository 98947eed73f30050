// Whole CGI processes as `build` makes them, standalone and for Node, against Perl.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { project } from '../../spec/support/files.mjs';
import { FORM } from '../../spec/support/http.mjs';
import { postVariables } from '../../spec/support/requests.mjs';
import { GET, ms, PERL, raceUpload, runCli, SCRIPTS } from '../cgi.mjs';
import { BODY, CHARACTERS } from '../form.mjs';
import { race, timeShortProcess } from '../measure.mjs';

const MORE = {
  'post.mjs': `import { Query } from 'cgi-simple'; const q = new Query();
    q.print(q.header('text/plain'), q.param().reduce((sum, name) => sum + q.param(name).length, 0), ' characters');`,
  'post.pl': `${PERL} my $sum = 0;
    for my $name ($q->param) { utf8::decode(my $value = $q->param($name)); $sum += length $value }
    print $q->header('text/plain'), "$sum characters";`,
  'session.mjs': `import { Query } from 'cgi-simple'; import { createSessions, fileStore } from 'cgi-simple/session';
    const q = new Query();
    const session = await createSessions({ store: fileStore({ directory: 'ours' }) }).open(q);
    session.param('name', q.param('name'));
    await session.flush();
    q.print(q.header('text/plain'), 'Hello, ', session.param('name'));`,
  'session.pl': `${PERL} use CGI::Session;
    my $session = CGI::Session->new(undef, $q, { Directory => 'perls' }) or die CGI::Session->errstr;
    $session->param(name => scalar $q->param('name'));
    $session->flush or die $session->errstr;
    print $q->header(-type => 'text/plain', -cookie => $q->cookie(CGISESSID => $session->id)), 'Hello, ', $session->param('name');`,
};

const HELLO = { env: GET, expect: 'Hello, Kim' };
const POST = { env: postVariables(FORM, BODY.length), expect: `${CHARACTERS} characters` };

/** The work, our script, Perl's, the request, and the targets of the standalone build and the Node build. */
const WORK = [
  ['A GET', 'hello', 'hello.pl', HELLO, { atLeast: 2.3 }, { atLeast: 0.45 }],
  ['A GET through `handle`', 'hosted', 'hello.pl', HELLO],
  ['A GET that makes a session in files', 'session', 'session.pl', HELLO, { atLeast: 2.5, aim: 3.5 }],
  ['A POST of 20 fields', 'post', 'post.pl', POST],
];

const overPerl = (work, ours, perl) => ({
  measure: `${work}, speed against Perl`,
  value: perl / ours,
  figures: `${ms(ours)}; Perl ${ms(perl)}`,
});

export default async function ({ quick }) {
  const cwd = project({ ...SCRIPTS, ...MORE, form: BODY });
  for (const name of ['ours', 'perls']) fs.mkdirSync(`${cwd}/${name}`, 0o700);
  // One build, as on a real site: no script may pay for the others.
  const scripts = ['hello.mjs', 'hosted.cjs', 'session.mjs', 'post.mjs', 'upload.cjs', 'empty.cjs'];
  runCli(cwd, 'build', ...scripts, '--out-dir', 'standalone', '--standalone');
  runCli(cwd, 'build', ...scripts, '--out-dir', 'node');
  for (const script of ['hello.mjs', 'empty.cjs']) runCli(cwd, 'build', script, '--out-dir', 'alone', '--standalone');
  // Otherwise the disk would still be writing the program.
  execFileSync('sync', ['-f', cwd]);

  const rows = [];
  for (const [work, name, perl, request, target, nodeTarget] of WORK) {
    // hyperfine gives a program no input, so a shell does, to each contender alike.
    const command = (file) => (request === POST ? ['sh', '-c', `exec ./${file} < form`] : [`./${file}`]);
    const time = (file) => () => timeShortProcess(command(file), { cwd, ...request });
    const contenders = { standalone: time(`standalone/${name}.cgi`), node: time(`node/${name}.cgi`), perl: time(perl) };
    const t = await race(contenders, quick ? 1 : 30);
    rows.push({ ...overPerl(`${work}, standalone`, t.standalone, t.perl), ...target });
    rows.push({ ...overPerl(`${work}, built for Node`, t.node, t.perl), ...nodeTarget });
  }
  const floor = await race(
    {
      alone: () => timeShortProcess(['./alone/hello.cgi'], { cwd, ...HELLO }),
      empty: () => timeShortProcess(['./alone/empty.cgi'], { cwd, env: GET, expect: '' }),
      node: () => timeShortProcess([process.execPath, 'empty.cjs'], { cwd, env: GET, expect: '' }),
      perl: () => timeShortProcess(['./hello.pl'], { cwd, ...HELLO }),
    },
    quick ? 1 : 30,
  );
  const { mebibytes, time, memory } = await raceUpload(
    cwd,
    ['./standalone/upload.cgi'],
    ['./standalone/empty.cgi'],
    quick,
  );
  return [
    ...rows,
    { ...overPerl('A GET, standalone and the only script of its build', floor.alone, floor.perl), atLeast: 2.3 },
    overPerl('The limit for a GET: a standalone program that does nothing', floor.empty, floor.perl),
    overPerl('The limit for a GET: a script on Node that does nothing', floor.node, floor.perl),
    overPerl(`A ${mebibytes} MiB upload from a pipe, standalone`, time.ours, time.perl),
    { measure: 'Its peak memory over an empty standalone program', ...memory },
  ];
}
