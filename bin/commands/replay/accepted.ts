// The file of differences that a person has read and wants.
import { existsSync, readFileSync } from 'node:fs';
import { decodeFile } from '../../../lib/codec/charset';
import { printable } from '../../../lib/codec/printable';
import { writeAll } from '../../../lib/system/descriptors';
import { replaceFile } from '../../../lib/system/replace-file';
import type { Difference } from '../../comparison/judge';
import { describeError } from '../../terminal/command';
import { plural, printableJson } from '../../terminal/output';
import { formatRanges, inRanges, mergeRanges, parseRanges, type Range } from '../../terminal/ranges';

const VERSION = 1;

/** One difference, and the records that have it. */
interface Entry {
  in: string;
  records: Range[];
  lines: string[];
}

const keyOf = (where: string, lines: string[]): string => JSON.stringify([where, lines]);
const single = (number: number): Range => [number, number];

/** Throws for anything but a whole file of our version. */
export function parseAccepted(text: string): Entry[] {
  const file = JSON.parse(text) as { acceptedDifferences?: unknown; entries?: unknown } | null;
  if (file?.acceptedDifferences === undefined || !Array.isArray(file.entries))
    throw new Error('this is not a file of accepted differences');
  if (file.acceptedDifferences !== VERSION)
    throw new Error(`this release reads accepted differences of version ${VERSION} only`);
  return file.entries.map((entry: Partial<Record<keyof Entry, unknown>> | null, index): Entry => {
    const { in: where, records, lines } = entry ?? {};
    const hasLines =
      Array.isArray(lines) && lines.length > 0 && lines.every((line) => typeof line === 'string' && /^[-+]/.test(line));
    const hasRecords =
      typeof records === 'string' && records.split(',').every((piece) => /^ *[1-9]\d{0,8}(?:-\d{1,9})? *$/.test(piece));
    if (typeof where !== 'string' || !hasLines || !hasRecords)
      throw new Error(`entry ${index + 1} needs "in", "records" such as "3,5-9", and "lines" that start with - or +`);
    return { in: where, records: parseRanges(records), lines: lines as string[] };
  });
}

function formatAccepted(entries: Entry[]): string {
  const texts = entries.map(({ in: where, records, lines }) => {
    const list = lines.map((line) => `        ${printableJson(line)}`).join(',\n');
    return `\n    {\n      "in": ${printableJson(where)},\n      "records": "${formatRanges(records)}",\n      "lines": [\n${list}\n      ]\n    }`;
  });
  return `{\n  "acceptedDifferences": ${VERSION},\n  "entries": [${texts.join(',')}\n  ]\n}\n`;
}

/** The parts of `ranges` that lie outside `others`. */
const without = (ranges: Range[], others: Range[]): Range[] =>
  others.reduce(
    (left, [from, to]) =>
      mergeRanges(
        left.flatMap(([first, last]): Range[] => [
          [first, Math.min(last, from - 1)],
          [Math.max(first, to + 1), last],
        ]),
      ),
    ranges,
  );

export class Accepted {
  readonly #file: string;
  readonly #acceptsAll: boolean;
  readonly #old = new Map<string, Entry>();
  readonly #seen = new Map<string, Entry>();
  readonly #compared: Range[];
  #records = 0;

  /** `total` is the number of records in the whole file, or Infinity if only some are sent. */
  constructor(file: string, acceptsAll: boolean, total: number) {
    [this.#file, this.#acceptsAll, this.#compared] = [file, acceptsAll, [[total + 1, Infinity]]];
    if (!existsSync(file) && !acceptsAll) throw new Error(`${file}: no such file; add --accept to create it`);
    const text = existsSync(file) ? decodeFile(readFileSync(file)).replace(/^\ufeff/, '') : '';
    try {
      for (const entry of text === '' ? [] : parseAccepted(text)) {
        const key = keyOf(entry.in, entry.lines);
        this.#old.set(key, {
          ...entry,
          records: mergeRanges([...entry.records, ...(this.#old.get(key)?.records ?? [])]),
        });
      }
    } catch (cause) {
      throw new Error(`${file}: ${describeError(cause)}`, { cause });
    }
  }

  /** Takes all the differences of a record, and gives those that are not accepted. */
  filter(record: number, differences: Difference[]): Difference[] {
    this.#compared.push(single(record));
    const left = differences.filter(({ where, exact }) => {
      const key = keyOf(where, exact);
      if (!this.#acceptsAll && !inRanges(this.#old.get(key)?.records ?? [], record)) return true;
      if (!this.#seen.has(key)) this.#seen.set(key, structuredClone({ in: where, records: [], lines: exact }));
      this.#seen.get(key)!.records.push(single(record));
      return false;
    });
    if (left.length < differences.length) this.#records++;
    return left;
  }

  /** Writes the file under --accept, and gives notes for the summary. Records that were not compared keep their entries. */
  finish(): string[] {
    const compared = mergeRanges(this.#compared);
    const count = `${plural(this.#seen.size, 'difference')} in ${plural(this.#records, 'record')}`;
    if (this.#acceptsAll) {
      const entries = [...new Map([...this.#old, ...this.#seen])].map(([key, entry]) => {
        const kept = without(this.#old.get(key)?.records ?? [], compared);
        return { ...entry, records: mergeRanges([...kept, ...(this.#seen.get(key)?.records ?? [])]) };
      });
      const text = formatAccepted(entries.filter(({ records }) => records.length > 0));
      replaceFile(this.#file, (fd) => writeAll(fd, Buffer.from(text)), 0o600);
      return [`Wrote ${count} to ${this.#file}. Read it before you commit it.`];
    }
    const gone = [...this.#old].flatMap(([key, { in: where, records, lines }]) => {
      const missed = without(
        without(records, without(records, compared)),
        mergeRanges(this.#seen.get(key)?.records ?? []),
      );
      const start = printable(lines.slice(0, 2).join(' ').slice(0, 100));
      return missed.length > 0
        ? `An accepted difference no longer occurs in record ${formatRanges(missed)} (${where}): ${start}`
        : [];
    });
    return [`${this.#file} accepts ${count}.`, ...gone];
  }
}
