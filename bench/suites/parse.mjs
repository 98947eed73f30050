// Parsing a form and reading every field, in a warm process.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { Query } from 'cgi-simple';
import fastQuerystring from 'fast-querystring';
import { BODY, CHARACTERS, FIELDS } from '../form.mjs';
import { race } from '../measure.mjs';

const NAMES = FIELDS.map(([name]) => name);

const READERS = {
  ours(text) {
    const q = new Query(text);
    return NAMES.reduce((sum, name) => sum + q.param(name).length, 0);
  },
  searchParams(text) {
    const params = new URLSearchParams(text);
    return NAMES.reduce((sum, name) => sum + params.get(name).length, 0);
  },
  fastQuerystring(text) {
    const params = fastQuerystring.parse(text);
    return NAMES.reduce((sum, name) => sum + params[name].length, 0);
  },
};

const PERL = `use Time::HiRes 'time'; $CGI::Simple::PARAM_UTF8 = 1; my ($text, $count, @names) = @ARGV;
  my ($start, $sum) = (time, 0);
  for (1 .. $count) { my $q = CGI::Simple->new($text); $sum += length $q->param($_) for @names }
  print $sum / $count, ' ', (time - $start) * 1e6 / $count`;

function microseconds(read, count) {
  let sum = 0;
  const start = performance.now();
  for (let i = 0; i < count; i++) sum += read(BODY);
  assert.equal(sum, CHARACTERS * count);
  return ((performance.now() - start) * 1000) / count;
}

export default async function ({ quick }) {
  const contenders = Object.entries(READERS).map(([name, read]) => [name, () => microseconds(read, 20_000)]);
  const t = await race(Object.fromEntries(contenders), quick ? 1 : 25);
  const [characters, perl] = String(execFileSync('perl', ['-MCGI::Simple', '-e', PERL, BODY, '5000', ...NAMES]))
    .split(' ')
    .map(Number);
  assert.ok(characters >= CHARACTERS);
  const us = (time) => `${time.toFixed(1)} µs`;
  return [
    {
      measure: 'Parsing and reading 20 fields, time against URLSearchParams',
      value: t.ours / t.searchParams,
      atMost: 1,
      aim: 0.7,
      figures: `${us(t.ours)}; URLSearchParams ${us(t.searchParams)}, fast-querystring ${us(t.fastQuerystring)}, Perl ${us(perl)}`,
    },
  ];
}
