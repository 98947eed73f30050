// What a request did to the files of each run, as lines to compare.
import { isUtf8 } from 'node:buffer';
import { dirname, extname } from 'node:path';
import { type ByteString, toByteString } from '../client/byte-string';
import { binaryLine, escapeBytes } from './bytes';
import { placesIn } from './order';
import { jsonLines } from './page';
import { isSqlite, sqliteLines } from './sqlite';
import { compareText } from './values';
import { skeletonOf } from './words';

/** A link holds the bytes of its target. */
export interface Content {
  type: 'file' | 'folder' | 'link' | 'special file';
  bytes: Buffer;
}

/** Undefined stands for no file. The path starts at the data folder. */
export interface FileChange {
  path: ByteString;
  before: Content | undefined;
  after: Content | undefined;
}

/** One run's folder after a request. */
export interface StoredFiles {
  changes: FileChange[];
  /** A file that the request did not change, if there is one at this path. */
  unchanged: (path: ByteString) => FileChange | undefined;
}

export const isSameContent = (first?: Content, second?: Content): boolean =>
  first?.type === second?.type && (!first || first.bytes.equals(second!.bytes));

const LARGEST_TEXT = 64 * 1024 * 1024;
const NOTHING: Buffer = Buffer.alloc(0);

const isUtf16 = (bytes: Buffer): boolean =>
  bytes.length % 2 === 0 && /^(?:fffe|feff)/.test(bytes.toString('hex', 0, 2));
const isText = (bytes: Buffer): boolean => bytes.length <= LARGEST_TEXT && !bytes.includes(0) && !isUtf16(bytes);

/** Different bytes give different lines, so the same words in another charset are a difference. */
export function linesOf(bytes: Buffer): string[] {
  if (isUtf16(bytes) && bytes.length <= LARGEST_TEXT) {
    const isBig = bytes[0] === 0xfe;
    const text = (isBig ? Buffer.from(bytes).swap16() : bytes).toString('utf16le', 2);
    return [`(UTF-16${isBig ? 'BE' : 'LE'})`, ...text.split('\n')];
  }
  if (isSqlite(bytes)) return sqliteLines(bytes);
  if (!isText(bytes)) return [`binary: ${binaryLine(bytes)}`];
  const lines = escapeBytes(toByteString(bytes), '').split('\n');
  if (lines.at(-1) === '') lines.pop();
  else lines.push('(no line break at the end)');
  return isUtf8(bytes) ? lines : [...lines, '(not UTF-8)'];
}

function sharedStart(first: string[], second: string[]): number {
  const at = first.findIndex((line, index) => line !== second[index]);
  return at < 0 ? first.length : at;
}

/** The lines of one file in each run, without those that no run has touched: an earlier request compared them. */
function contentsOf(files: (FileChange | undefined)[]): string[][] {
  const states = files.map((file) => [file?.before?.bytes ?? NOTHING, file?.after?.bytes ?? NOTHING] as const);
  if (files.every((file) => !file || file.path.endsWith('.json'))) {
    const values = states.map(([, after]) =>
      isText(after) && isUtf8(after) ? jsonLines(after.toString(), { issue() {} }) : undefined,
    );
    if (values.every((lines) => lines !== undefined)) return values.map((lines) => lines.map(({ text }) => text));
  }
  const isAppended = ([before, after]: readonly [Buffer, Buffer]): boolean =>
    isText(after) && (before.at(-1) ?? 10) === 10 && before.equals(after.subarray(0, before.length));
  if (states.every(isAppended)) return states.map(([before, after]) => linesOf(after.subarray(before.length)));
  const texts = states.map((state) => state.map(linesOf) as [string[], string[]]);
  const start = Math.min(...texts.map(([before, after]) => sharedStart(before, after)));
  const end = Math.min(
    ...texts.map((text) => sharedStart(text[0].slice(start).reverse(), text[1].slice(start).reverse())),
  );
  return texts.map(([, after]) => after.slice(start, after.length - end));
}

/** Files with made-up names are told apart by their folder, their extension and their words. */
function likenessOf({ path, after }: FileChange): string {
  const start = after?.bytes.toString('latin1', 0, 200) ?? '';
  return `${skeletonOf(path)}\n${skeletonOf(start)}`;
}

/** Gives a row for each file that any run changed, with that file in each run. */
function pairFiles(runs: StoredFiles[]): (FileChange | undefined)[][] {
  const rows: (FileChange | undefined)[][] = [];
  runs.forEach(({ changes, unchanged }, run) => {
    const left = new Set(
      changes.toSorted((a, b) => compareText(likenessOf(a), likenessOf(b)) || compareText(a.path, b.path)),
    );
    const byPath = new Map(changes.map((change) => [change.path, change]));
    for (const row of rows) {
      const paths = row.flatMap((file) => file?.path ?? []);
      row[run] = paths.map((path) => byPath.get(path)).find(Boolean) ?? paths.map(unchanged).find(Boolean);
      left.delete(row[run]!);
    }
    const itemOf = ({ path }: FileChange) => ({
      text: skeletonOf(path),
      kind: skeletonOf(dirname(path)) + extname(path),
    });
    const known = (change: FileChange) => runs.slice(0, run).map((earlier) => earlier.unchanged(change.path));
    const [open, spare] = [rows.filter((row) => !row[run]), [...left].filter((change) => !known(change).some(Boolean))];
    placesIn(
      spare.map(itemOf),
      open.map((row) => itemOf(row.find(Boolean)!)),
    ).forEach((place, index) => {
      left.delete((open[index]![run] = spare[place])!);
    });
    for (const change of left) rows.push([...known(change), change]);
  });
  return rows.map((row) => runs.map((_, run) => row[run]));
}

/** For each file that a request changed: its paths, and its lines in each run. */
export function fileTexts(runs: StoredFiles[]): { paths: string[]; texts: string[][] }[] {
  return pairFiles(runs).map((files) => {
    const contents = contentsOf(files);
    const texts = files.map((file, run) =>
      file?.after ? [`(${file.after.type} ${escapeBytes(file.path)})`, ...contents[run]!] : [],
    );
    return { paths: files.flatMap((file) => (file ? escapeBytes(file.path) : [])), texts };
  });
}
