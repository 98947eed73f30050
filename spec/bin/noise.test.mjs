// What may differ between an original and its port: the time of the run, and what differs between two runs.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { describe, test } from 'node:test';
import { Judge } from '../../bin/comparison/judge.ts';
import { contextOf } from '../support/comparing.mjs';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

const NOW = Date.parse('2026-03-02T14:09:59Z');

/** Each side is its text, and then its texts in other runs. Gives whether the port passes. */
function passes(
  reference,
  port,
  { judge = new Judge(true, () => {}), where = 'file a', now = [NOW, NOW + 1000], ...more } = {},
) {
  const runs = [reference, port].map((texts) => {
    const [first, ...reruns] = [texts].flat().map((text) => text.split('\n'));
    return { first, reruns };
  });
  const clocks = now.map((time) => ({ start: time, now: time }));
  return judge.compareTexts(where, runs, contextOf({ clocks, ...more })) === undefined;
}

const strftime = (pattern) => `strftime('${pattern}', @t)`;
const WAYS = [
  'scalar localtime $t',
  'scalar gmtime $t',
  '$t',
  '$t * 1000 + 17',
  '"$t.123456"',
  '"$t[2]:$t[1]:$t[0]"',
  'sprintf("%d/%d/%d %d:%02d", $t[4] + 1, $t[3], $t[5] + 1900, @t[2, 1])',
  'strftime("%A, %B ", @t) . "$t[3]nd, " . strftime("%Y at %H:%M", @t)',
  ...[
    '%Y-%m-%d %H:%M:%S',
    '%Y-%m-%dT%H:%M:%S%z',
    '%Y/%m/%d %H:%M',
    '%d/%m/%Y %H:%M:%S',
    '%m/%d/%y %I:%M %p',
    '%d.%m.%y, %H.%M.%S',
    '%B %-d, %Y %-I:%M:%S %p',
    '%A, %d %B %Y, %H:%M:%S',
    '%a, %d %b %Y %H:%M:%S %z',
    '%a %b %e %H:%M:%S %Z %Y',
    '%d-%b-%Y %H:%M',
    '%d/%b/%Y:%H:%M:%S %z',
    '%b %e %H:%M:%S',
    '%H:%M:%S',
    '%l:%M%P',
    '%H:%M on %e %B %Y',
    '%Y%m%d%H%M%S',
    '%Y%m%d-%H%M%S',
    '%Y-%m-%d_%H-%M-%S',
    '%c',
  ].map(strftime),
];

describe('a time that Perl prints', needs('perl'), () => {
  const LATER = 40 * 86_400_000;
  /** For each way, the text at each of these times. */
  async function printed(zone, ...times) {
    const program = `for my $t (@ARGV) { my @t = localtime $t; print join("\\t", ${WAYS.join(', ')}), "\\n" }`;
    const { stdout } = await run('perl', ['-MPOSIX', '-e', program, ...times.map((time) => time / 1000)], {
      env: { TZ: zone },
    });
    const rows = stdout
      .trimEnd()
      .split('\n')
      .map((line) => line.split('\t'));
    return WAYS.map((_, way) => rows.map((row) => `Kim|${row[way].trim()}|5`));
  }

  for (const zone of ['UTC', 'EST5', 'IST-5:30']) {
    test(`is no difference if it is the time of the run, in ${zone}`, async () => {
      const rows = await printed(zone, NOW, NOW + 1000, NOW + LATER + 420_000);
      assert.deepEqual(
        rows.filter(([first, second]) => !passes(first, second)),
        [],
      );
      const now = [NOW, NOW + LATER + 420_000];
      assert.deepEqual(
        rows.filter(([first, , third]) => !passes(first, third, { now })),
        [],
      );
    });
  }

  for (const [title, shift] of [
    ['an hour', 3_600_000],
    ['some minutes', -420_000],
    ['a day and two minutes', 86_520_000],
  ]) {
    test(`is a difference if it is wrong by ${title}, though the original's varies`, async () => {
      const rows = await printed('UTC', NOW, NOW + 1000, NOW + shift);
      assert.deepEqual(
        rows.filter(([first, again, wrong]) => passes([first, again], wrong)),
        [],
      );
    });
  }

  test('is a difference if it was stored long ago', async () => {
    const rows = await printed('UTC', NOW - LATER - 420_000, NOW - LATER - 360_000);
    assert.deepEqual(
      rows.filter(([first, second]) => passes([first, first], second)),
      [],
    );
  });
});

test('a time may be written in another way in mail, but not in a file', () => {
  const texts = ['Mon Mar  2 14:09:59 2026', '2026-03-02T14:10:00Z'];
  assert.deepEqual([passes(...texts, { where: 'mail' }), passes(...texts)], [true, false]);
  assert.equal(passes('02/03/2026 14:09:59', '03/02/2026 14:10:00'), false);
});

test('the time of the run is found after an escape, and in a form log', () => {
  for (const lead of ['ts\\xb3', '"a\\n']) {
    assert.equal(passes(`${lead}${NOW / 1000}`, `${lead}${NOW / 1000 + 1}`), true);
    assert.equal(passes([`${lead}${NOW / 1000}`, `${lead}${NOW / 1000 + 1}`], `${lead}${NOW / 1000 - 420}`), false);
  }
  const logged = (clock) => `time=${encodeURIComponent(`Mon Mar  2 ${clock} 2026`)}`;
  assert.equal(passes(logged('14:09:59'), logged('14:10:00')), true);
  assert.equal(passes([logged('14:09:59'), logged('14:10:00')], logged('14:03:00')), false);
});

test('a random number after a day is not taken for a time of day', () => {
  for (const numbers of [
    ['1756', '4329', '0939'],
    ['175612', '432977', '093900'],
  ]) {
    const [a, b, c] = numbers.map((number) => `Order 20260302-${number}.`);
    assert.deepEqual([passes([a, b], [c, a]), passes([b, a], [a, c]), passes([a, a], [c, c])], [true, true, false]);
  }
});

test('the order of a stored hash may differ where a value has several lines', () => {
  const stored = (order, rev = 2, ip = 'here') =>
    [...order].map((key) => ({ r: `rev|${rev}`, t: 'text|One\ntwo', i: `ip|${ip}` })[key]).join('|');
  const original = ['tir', 'rit', 'itr', 'rti'].map((order) => stored(order));
  assert.equal(passes(original, stored('rti'), { isFinal: false }), true);
  assert.equal(passes(original, stored('rti', 3), { isFinal: false }), false);
  assert.equal(passes(original, stored('tir', 3), { isFinal: false }), false);
  assert.equal(passes(original, stored('rti', 'here', 2), { isFinal: false }), false);
  assert.equal(passes([stored('tir'), stored('tir')], stored('rti')), false);
});

describe('a value that differs between two runs of the original', () => {
  const digest = (seed, encoding) => createHash('md5').update(String(seed)).digest(encoding).replace(/=+$/, '');
  const [A, B, C, D] = [1, 2, 3, 4].map((seed) => digest(seed, 'hex'));

  test('may differ in the port, whatever marks it holds', () => {
    for (const encoding of ['hex', 'base64', 'base64url']) {
      const lines = (seed) => [0, 1].map((run) => `kim:${digest(`${seed} ${run}`, encoding)}:5`);
      const failing = Array.from({ length: 300 }, (_, i) => [lines(i), lines(-i - 1)]).filter(
        (pair) => !passes(...pair),
      );
      assert.deepEqual(failing, []);
    }
  });

  test('must be the same in the port wherever one request repeats it', () => {
    const order = (shown, stored = shown) => `Order ${shown}\nStored as ${stored}`;
    const original = [order(4821), order(7735)];
    assert.deepEqual([passes(original, order(6012)), passes(original, order(6012, 3954))], [true, false]);
  });

  test('excuses no value beside it', () => {
    for (const mark of [':', '|', ' ', ',', '\t', '=']) {
      const line = (number, id) => ['kim', number, id].join(mark);
      assert.equal(passes([line(5, A), line(5, B)], [line(5, C), line(5, D)]), true, mark);
      assert.equal(passes([line(5, A), line(5, B)], [line(6, C), line(6, D)]), false, mark);
    }
  });

  test('may not be constant, missing or a word in the port', () => {
    for (const port of [[C, C], '', 'undefined', '1'])
      assert.equal(
        passes(
          [`id=${A}`, `id=${B}`],
          [port].flat().map((id) => `id=${id}`),
        ),
        false,
      );
  });

  test('may not be the same for two requests of a port that ran once', () => {
    const judge = new Judge(true, () => {});
    assert.deepEqual([passes([A, B], C, { judge }), passes([D, B], C, { judge, session: 'two' })], [true, false]);
  });

  test('must be there: one that only looks random is data', () => {
    assert.equal(passes([A, A], [B, C]), false);
  });
});

describe('an order', () => {
  const rows = (order, values = { a: 1, b: 2, c: 3 }) => [...order].map((key) => `${key}=${values[key]}`);
  const more = { isFinal: false };

  for (const [title, mark] of [
    ['of lines', '\n'],
    ['within a line', ', '],
  ]) {
    const text = (...args) => `Votes\n${rows(...args).join(mark)}\nEnd`;
    const shuffled = ['abc', 'cab', 'bac', 'acb'].map((order) => text(order));

    test(`${title} may differ only if it differs between runs of the original`, () => {
      assert.equal(passes(shuffled, text('cba'), more), true);
      assert.equal(passes([text('abc'), text('abc')], text('cba')), false);
    });

    test(`${title} that varies excuses no wrong, swapped or missing value`, () => {
      for (const port of [text('cba', { a: 1, b: 2, c: 4 }), text('cba', { a: 2, b: 1, c: 3 }), text('cb')])
        assert.equal(passes(shuffled, port, more), false, port);
    });
  }

  test('that varies in one place excuses none in another', () => {
    assert.equal(passes(['a\nb\n-\nx\ny', 'b\na\n-\nx\ny'], 'b\na\n-\ny\nx'), false);
  });
});
