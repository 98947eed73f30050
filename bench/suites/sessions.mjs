// Open, change and flush of a session in files, in a resident process, against CGI::Session.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { Query } from 'cgi-simple';
import { createSessions, fileStore } from 'cgi-simple/session';
import { tempFolder } from '../../spec/support/files.mjs';
import { race } from '../measure.mjs';

const VISITORS = 100;
const CART = Array.from({ length: 5 }, (_, n) => ({ id: 1000 + n, name: `Green tea no. ${n}`, qty: 2 }));

// It times its own loop, after a first round that loads what CGI::Session loads lazily.
const PERL = `use CGI::Session; use Time::HiRes 'time';
  my ($dir, $visitors, $rounds) = @ARGV;
  sub session { CGI::Session->new(undef, shift, { Directory => $dir }) or die CGI::Session->errstr }
  my @ids = map {
    my $s = session('new');
    $s->param(name => 'Kim', n => 0, cart => [map +{ id => 1000 + $_, name => "Green tea no. $_", qty => 2 }, 0 .. 4]);
    $s->expire('+1d'); $s->flush; $s->id
  } 1 .. $visitors;
  my $start;
  for my $round (0 .. $rounds) {
    $start = time if $round == 1;
    for my $id (@ids) { my $s = session($id); $s->param(n => $s->param('n') + 1); $s->flush or die $s->errstr }
  }
  my $seconds = time - $start;
  for my $id (@ids) { session($id)->param('n') == $rounds + 1 or die 'A change was lost' }
  print $seconds * 1e6 / $rounds / $visitors`;

const request = (cookie) => Query.fromRequest({ env: { REQUEST_METHOD: 'GET', HTTP_COOKIE: cookie } });

/** Gives a function that measures the microseconds of one visit, in a store that holds `count` sessions. */
async function site(count, rounds) {
  const directory = tempFolder();
  const sessions = createSessions({ store: fileStore({ directory }) });
  const ids = [];
  for (let n = 0; n < count; n++) {
    const session = await sessions.open(await request(''));
    for (const [name, value] of Object.entries({ name: 'Kim', n: 0, cart: CART })) session.param(name, value);
    await session.flush();
    if (n % (count / VISITORS) === 0) ids.push(session.id);
    await new Promise(setImmediate);
  }
  let visits = 0;
  async function measure() {
    const start = performance.now();
    for (let round = 0; round < rounds; round++, visits++) {
      for (const id of ids) {
        const session = await sessions.open(await request(`CGISESSID=${id}`));
        if (session.param('n') !== visits) throw new Error('A change was lost');
        session.param('n', visits + 1);
        await session.flush();
        // As between two requests. What a session leaves for the next turn is part of its cost.
        await new Promise(setImmediate);
      }
    }
    return ((performance.now() - start) * 1000) / rounds / ids.length;
  }
  return { directory, measure };
}

export default async function ({ quick }) {
  const [many, rounds] = quick ? [1000, 5] : [100_000, 20];
  const [small, large] = [await site(VISITORS, rounds), await site(many, rounds)];
  // Otherwise the disk would still be writing the large store.
  execFileSync('sync', ['-f', large.directory]);
  const perl = () => Number(execFileSync('perl', ['-e', PERL, tempFolder(), VISITORS, rounds]));
  const times = await race({ small: small.measure, large: large.measure, perl }, quick ? 1 : 9);
  fs.rmSync(large.directory, { recursive: true });
  const µs = (name) => `${times[name].toFixed(0)} µs`;
  return [
    {
      measure: 'Open, change and flush of a session in files, speed against CGI::Session',
      value: times.perl / times.small,
      atLeast: 1,
      figures: `${µs('small')}; CGI::Session ${µs('perl')}`,
    },
    {
      measure: `The same with ${many.toLocaleString('en')} sessions stored, time against ${VISITORS} stored`,
      value: times.large / times.small,
      // What two runs of the same work can differ by.
      atMost: 1.15,
      aim: 1,
      figures: `${µs('large')} against ${µs('small')}`,
    },
    {
      measure: `The same with ${many.toLocaleString('en')} sessions stored, speed against CGI::Session with ${VISITORS}`,
      value: times.perl / times.large,
      atLeast: 1,
      figures: `${µs('large')}; CGI::Session ${µs('perl')}`,
    },
  ];
}
