import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatExpiry, parseDuration } from '../../lib/codec/dates.ts';

test('reads each unit of an offset', () => {
  const offsets = ['now', '90', '+30s', '+15m', '-1h', '+1.5d', '+1w', '+3M', '+10y', '+1x', ''];
  const seconds = [0, 90, 30, 900, -3600, 129_600, 604_800, 7_776_000, 315_360_000, undefined, undefined];
  assert.deepEqual(offsets.map(parseDuration), seconds);
});

test('writes every way to give a moment as one date', () => {
  const ways = [
    new Date(1_699_136_000_000),
    1_699_136_000,
    '1699136000',
    '2023-11-04T22:13:20Z',
    '2023-11-05T00:13:20+02:00',
    'Sat, 04 Nov 2023 22:13:20 GMT',
    'Saturday, 04-Nov-23 22:13:20 GMT',
    'Sat Nov  4 22:13:20 2023',
    'Sat, 4 Nov 2023 17:13:20 -0500',
  ];
  for (const when of ways) assert.equal(formatExpiry(when), 'Sat, 04 Nov 2023 22:13:20 GMT', String(when));
  assert.equal(formatExpiry(ways[0], 'cookie'), 'Sat, 04-Nov-2023 22:13:20 GMT');
});

test('refuses what a browser would ignore or misread', () => {
  const texts = [
    'Nov-23 22:13:20 ',
    'Fri, 31 Feb 2023 00:00:00 GMT',
    '2023-02-31',
    'Sat, 04 Foo 2023 22:13:20 GMT',
    'tomorrow',
  ];
  for (const when of [...texts, Date.now(), new Date(NaN)])
    assert.throws(() => formatExpiry(when), /is not a valid expiry/);
});
