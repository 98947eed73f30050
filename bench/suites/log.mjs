// Reading a form log, as a whole process, against CGI.pm. CGI::Simple cannot read logs.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { Query } from 'cgi-simple';
import { root, tempFolder } from '../../spec/support/files.mjs';
import { peakMemory, race, timeProcess } from '../measure.mjs';

const OURS = `let records = 0, qty = 0;
  for (const q of require('cgi-simple/log').readFormLog(process.argv[1])) { records++; qty += Number(q.param('qty')); }
  console.log(records + ' records, ' + qty + ' items');`;

const PERL = `open my $log, '<', $ARGV[0] or die $!; my ($records, $qty);
  until (eof $log) { my $q = CGI->new($log); $records++; $qty += $q->param('qty') }
  print "$records records, $qty items\\n"`;

const BLOCK = 1000;

/** Twenty fields. Half of the values need unescaping, and a quarter are not ASCII. */
function form(n) {
  const kinds = [`${n * 7919}`, `green tea & pot no. ${n}`, `customer-${n}`, `Zoë Müller ${n}`];
  return { qty: 2, ...Object.fromEntries(Array.from({ length: 19 }, (_, i) => [`field${i}`, kinds[(i + 1) % 4]])) };
}

function writeLog(file, records) {
  for (let n = 0; n < BLOCK; n++) new Query(form(n)).save(file);
  const block = fs.readFileSync(file);
  for (let done = BLOCK; done < records; done += BLOCK) fs.appendFileSync(file, block);
  return { cwd: root, expect: `${records} records, ${records * 2} items` };
}

/** `log --by` where each record is a group, against the same log with one group. */
function groupingRow(file, groups) {
  const record = (n) => `id=customer-number-${n}\nshop=tea\ntotal=${n % 100}.50\nnote=${'x'.repeat(300)}\n=\n`;
  fs.writeFileSync(file, Array.from({ length: groups }, (_, n) => record(n)).join(''));
  const peak = (field, rows) =>
    peakMemory(
      [process.execPath, 'dist/cli.js', 'log', file, '--by', field, '--count', '--sum', 'total'],
      { cwd: root, expect: `${rows + 1} lines` },
      (timed) => ['sh', '-c', 'echo $("$@" | wc -l) lines', 'sh', ...timed],
    );
  const [many, one] = [peak('id', groups), peak('shop', 1)];
  return {
    measure: `Peak memory of \`log --by\` for ${groups.toLocaleString('en')} groups, against one group`,
    value: many / one,
    atMost: 2.5,
    figures: `${many.toFixed(0)} MB against ${one.toFixed(0)} MB`,
  };
}

export default async function ({ quick }) {
  const records = quick ? BLOCK : 100_000;
  const folder = tempFolder();
  const [small, large] = [path.join(folder, 'small.log'), path.join(folder, 'large.log')];
  const [readsSmall, readsLarge] = [writeLog(small, records), writeLog(large, records * 10)];
  // Otherwise the disk would still be writing the large log.
  execFileSync('sync', ['-f', folder]);
  const ours = (file) => [process.execPath, '-e', OURS, file];
  const times = await race(
    {
      ours: () => timeProcess(ours(small), readsSmall),
      perl: () => timeProcess(['perl', '-MCGI', '-e', PERL, small], readsSmall),
    },
    quick ? 1 : 3,
  );
  const memory = [peakMemory(ours(small), readsSmall), peakMemory(ours(large), readsLarge)];
  const grouping = groupingRow(path.join(folder, 'groups.log'), records * 2);
  fs.rmSync(folder, { recursive: true });
  return [
    {
      measure: `Reading ${records.toLocaleString('en')} records of 20 fields, speed against CGI.pm`,
      value: times.perl / times.ours,
      atLeast: 8,
      aim: 15,
      figures: `${times.ours.toFixed(0)} ms; CGI.pm ${times.perl.toFixed(0)} ms`,
    },
    {
      measure: 'Peak memory for ten times as many records',
      value: memory[1] / memory[0],
      atMost: 1.25,
      figures: `${memory[1].toFixed(0)} MB against ${memory[0].toFixed(0)} MB`,
    },
    grouping,
  ];
}
