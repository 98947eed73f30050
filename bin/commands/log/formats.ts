import { isatty } from 'node:tty';
import { printable } from '../../../lib/codec/printable';
import { formatRecord } from '../../../lib/codec/record';
import { Backlog } from '../../form-logs/backlog';
import { type LogRecord, sizeOfRecord } from '../../form-logs/input';
import { pad, paint, print, printableJson, printableLines, widthOf } from '../../terminal/output';
import { DECIMAL } from './decimal';

interface Writer {
  add(record: LogRecord): void;
  end(): void;
}

export interface Layout {
  /** Columns that come first, even if no record has them. */
  columns: string[];
  /** Whether a table shows each record's number. */
  numbered: boolean;
  /** What joins repeated values in one CSV cell. Without it, each has a column. */
  join: string | undefined;
  bom: boolean;
  /** The records again, if the caller has them. The writer then keeps no copy for its second pass. */
  again?: Iterable<LogRecord>;
}

const streaming = (format: (record: LogRecord) => string) => (): Writer => ({
  add: (record) => print(format(record)),
  end() {},
});

/** Written by hand, because an object would put names such as "2" first. */
function jsonLine({ fields }: LogRecord): string {
  return `{${Array.from(fields, ([name, values]) => `${printableJson(name)}:${printableJson(values)}`).join(',')}}\n`;
}

/** A writer that must see every record before it can print one. It keeps the greatest `measure` of each column. */
function twoPass(
  { columns, again }: Layout,
  measure: (values: string[]) => number,
  write: (records: Iterable<LogRecord>, sizes: Map<string, number>, lastNumber: number) => void,
): Writer {
  const records = new Backlog(sizeOfRecord);
  const sizes = new Map(columns.map((name) => [name, 1]));
  let lastNumber = 0;
  return {
    add(record) {
      if (!again) records.add(record);
      lastNumber = record.number;
      for (const [name, values] of record.fields) sizes.set(name, Math.max(sizes.get(name) ?? 1, measure(values)));
    },
    end: () => write(again ?? records, sizes, lastNumber),
  };
}

/** Spreadsheets run a cell that starts with one of these, in its full-width form too. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

function csvCell(value: string): string {
  const isNegativeNumber = value.startsWith('-') && DECIMAL.test(value);
  const text = printableLines(FORMULA.test(value) && !isNegativeNumber ? `'${value}` : value);
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function csv(layout: Layout): Writer {
  const { join, bom } = layout;
  // Readers pass over an empty line, so a lone empty cell needs its quotes.
  const row = (cells: string[]): void => print(`${cells.map(csvCell).join(',') || '""'}\r\n`);
  const measure = (values: string[]): number => (join === undefined ? values.length : 1);
  return twoPass(layout, measure, (records, counts) => {
    if (counts.size === 0) return;
    const places = [...counts].flatMap(([name, count]) =>
      Array.from({ length: count }, (_, index) => ({ name, index })),
    );
    if (bom) print('\ufeff');
    const taken = new Set(counts.keys());
    row(places.map(({ name, index }) => (index === 0 ? name : repeatHeading(name, index, taken))));
    for (const { fields } of records) {
      row(
        places.map(
          ({ name, index }) => (join === undefined ? fields.get(name)?.[index] : fields.get(name)?.join(join)) ?? '',
        ),
      );
    }
  });
}

/** `items (2)`, unless a field has that name already: readers that go by headings would lose one of the two. */
function repeatHeading(name: string, index: number, taken: Set<string>): string {
  let heading = `${name} (${index + 1})`;
  while (taken.has(heading)) heading += '_';
  taken.add(heading);
  return heading;
}

/** One long value must not pad every row, so it runs over its column. Nothing is cut. */
const WIDEST_COLUMN = 40;

/** Quotes tell a value with a comma in it from two values. */
function tableCell(values: string[]): string {
  const isPlain = (value: string): boolean => !/, |^"/.test(value) && (value !== '' || values.length === 1);
  return values.map((value) => (isPlain(value) ? printable(value) : printableJson(value))).join(', ');
}

/** For a terminal that is too narrow for the table: a block for each record, and a line for each value. */
function printBlocks(records: Iterable<LogRecord>, names: string[], numbered: boolean): void {
  const width = names.reduce((most, name) => Math.max(most, Math.min(widthOf(printable(name)), WIDEST_COLUMN)), 0);
  for (const { number, place, fields } of records) {
    if (numbered) print(`${paint('bold', `#${number}`)} ${paint('dim', printable(place))}\n`);
    for (const [name, values] of fields) {
      for (const value of values) print(`  ${paint('dim', pad(printable(name), width))}  ${printable(value)}\n`);
    }
    print('\n');
  }
}

function table(layout: Layout): Writer {
  const { numbered } = layout;
  const measure = (values: string[]): number => widthOf(tableCell(values));
  return twoPass(layout, measure, (records, sizes, lastNumber) => {
    if (lastNumber === 0) return;
    const names = [...sizes.keys()];
    const numberWidth = numbered ? String(lastNumber).length : 0;
    const needed = names.map((name) => Math.max(sizes.get(name)!, widthOf(printable(name))));
    const total = needed.reduce((sum, width) => sum + width + 2, numberWidth);
    if (isatty(1) && total > (process.stdout.columns || Infinity)) return printBlocks(records, names, numbered);
    const widths = isatty(1) ? needed : needed.map((width) => Math.min(width, WIDEST_COLUMN));
    const row = (number: string, cells: string[]): string => {
      const padded = cells.map((cell, index) => pad(cell, widths[index]!));
      return [...(numbered ? [number.padStart(numberWidth)] : []), ...padded].join('  ').trimEnd();
    };
    print(`${paint('bold', row('#', names.map(printable)))}\n`);
    for (const { number, fields } of records) {
      const cells = names.map((name) => tableCell(fields.get(name) ?? []));
      print(`${row(String(number), cells)}\n`);
    }
  });
}

export const FORMATS: Record<string, (layout: Layout) => Writer> = {
  table,
  jsonl: streaming(jsonLine),
  csv,
  records: streaming(({ fields }) => formatRecord(fields)),
};
