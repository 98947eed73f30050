import assert from 'node:assert/strict';
import { formatRecord } from '../../lib/codec/record.ts';
import { runCli } from '../support/processes.mjs';

export const logOf = (...records) =>
  records.map((record) => formatRecord(new Map(Object.entries(record).map(([k, v]) => [k, [v].flat()])))).join('');

export const ORDERS = logOf(
  { time: '2026-02-28T09:00:00Z', name: 'Kim', items: ['Sencha', 'Teapot'], total: '30.10' },
  { time: '2026-03-01T10:00:00Z', name: '山田', items: 'Rooibos', total: '4', note: 'Gift, wrapped' },
  { time: '2026-03-02T11:00:00Z', name: 'Zoë', items: 'Sencha', total: '100.20', note: '' },
);

export const log = (args, input = ORDERS) => runCli(['log', '-', ...args], { input });

export async function output(args, input) {
  const { status, stdout, stderr } = await log(args, input);
  assert.deepEqual([status, stderr], [0, '']);
  return stdout;
}
