import { parseArgs } from 'node:util';
import type { Fields } from '../../../lib/codec/urlencoded';
import { parseCondition } from './filter';
import { FORMATS, type Layout } from './formats';
import { Totals } from './totals';
import { type Command, UsageError } from '../../terminal/command';
import { filesOrStdin, LogInput } from '../../form-logs/input';
import { flush, print, warn } from '../../terminal/output';

const HELP = `Usage: cgi-simple log FILE... [OPTIONS]

Shows the records of form logs. A FILE of - is standard input.

Options:
  -f, --format FORMAT    table (the default), jsonl, csv or records
  -w, --where CONDITION  Keep only matching records. If repeated, all must match:
                           name=Kim  name!=Kim  'note~^Gift'  'note!~^Gift'
                           'total>20'  'time>=2026-03-01'  note  '!note'
      --fields A,B       Show only these fields, in this order
  -c, --count            Count the records
  -s, --sum FIELD        Add up a field, exactly; may be repeated
      --by FIELD         Count or sum for each value of a field
      --join TEXT        CSV: join a field's values in one cell, with TEXT between
      --bom              CSV: start with the byte-order mark that Excel needs
      --charset NAME     The charset of values that are not UTF-8 (windows-1252)

Examples:
  cgi-simple log orders.log --where items=Teapot --fields name,total
  cgi-simple log orders.log --count --sum total --by name
  cgi-simple log orders.log --format csv --bom > orders.csv
  zcat old.log.gz | cgi-simple log - --format jsonl

Exit status: 0 for success; 1 if a file, a line or a number could not be read;
2 for a mistake in the command line.
`;

const OPTIONS = {
  format: { type: 'string', short: 'f' },
  where: { type: 'string', short: 'w', multiple: true },
  fields: { type: 'string', multiple: true },
  count: { type: 'boolean', short: 'c', default: false },
  sum: { type: 'string', short: 's', multiple: true },
  by: { type: 'string' },
  join: { type: 'string' },
  bom: { type: 'boolean', default: false },
  charset: { type: 'string' },
} as const;

function pick(fields: Fields, names: string[]): Fields {
  return new Map(names.flatMap((name) => (fields.has(name) ? [[name, fields.get(name)!] as const] : [])));
}

/** A lone figure is printed bare, for a shell to use. */
function printTotals(totals: Totals, format: string | undefined, layout: Layout): void {
  const [first] = totals;
  if (format === undefined && first?.fields.size === 1) return print(`${[...first.fields.values()].join()}\n`);
  const writer = FORMATS[format ?? 'table']!({ ...layout, numbered: false, again: totals });
  for (const row of totals) writer.add(row);
  writer.end();
}

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const { format = 'table', sum = [], by, join, bom } = values;
  const columns = values.fields?.flatMap((list) => list.split(',')) ?? [];
  const conditions = (values.where ?? []).map(parseCondition);
  const count = values.count || (by !== undefined && sum.length === 0);
  const totals = count || sum.length > 0 ? new Totals(count, sum, by) : undefined;
  if (!Object.hasOwn(FORMATS, format)) {
    throw new UsageError(`--format takes one of ${Object.keys(FORMATS).join(', ')}, not "${format}"`);
  }
  if (format !== 'csv' && (bom || join !== undefined)) throw new UsageError('--bom and --join need --format csv');
  if (totals && columns.length > 0) throw new UsageError('--fields cannot be used with --count, --sum or --by');

  const layout = { columns, numbered: true, join, bom };
  const writer = FORMATS[format]!(layout);
  const input = new LogInput(values.charset);
  const unseen = new Set([
    ...columns,
    ...sum,
    ...conditions.map(({ field }) => field),
    ...(by === undefined ? [] : [by]),
  ]);
  for (const file of filesOrStdin(positionals, 'a log')) {
    for await (const record of input.read(file)) {
      for (const name of unseen) if (record.fields.has(name)) unseen.delete(name);
      if (!conditions.every(({ test }) => test(record.fields))) continue;
      if (totals) totals.add(record);
      else writer.add(columns.length > 0 ? { ...record, fields: pick(record.fields, columns) } : record);
    }
  }
  if (totals) printTotals(totals, values.format, layout);
  else writer.end();

  // A misspelt name must not pass for a total of 0.
  const misspelt = input.records > 0 ? [...unseen] : [];
  for (const name of misspelt) warn(`no record has a field "${name}"`);
  return input.badLines > 0 || totals?.badValues || misspelt.some((name) => sum.includes(name)) ? 1 : 0;
}

export const command: Command = { help: HELP, run: (args) => run(args).finally(flush) };
