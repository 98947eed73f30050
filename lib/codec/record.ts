import { type Fields, formatPairs } from './urlencoded';

/** A pair with no name and no value. Written as `=`, it would end the record. */
export const EMPTY_PAIR = '=&';

/**
 * The last line of a record that was cut short, in version 1 of the mark. Perl reads it as a parameter `.torn`. No
 * form can forge it, because neither we nor Perl escape a dot.
 */
export const TORN_MARK = '%2Etorn=1';

/** A line of a mail's header, or the line that starts a mail in a mailbox. */
export const HEADER_LINE = /^(?:From \S+ .*\d\d:\d\d|[A-Za-z][\w-]*:(?:[ \t]|[^=]*$))/;

/** One record of a form log: a line for each value, then `=`. */
export function formatRecord(fields: Fields): string {
  return `${formatPairs(fields)
    .map((pair) => `${pair === '=' ? EMPTY_PAIR : pair}\n`)
    .join('')}=\n`;
}

export type Utf16 = 'utf-16le' | 'utf-16be';

/** Tells UTF-16 by a log's first two bytes: a byte-order mark, or an ASCII character beside a zero. */
export function utf16Of([first, second]: Uint8Array): Utf16 | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

/** What must follow the last lines of a log, so that the next record stands alone. Usually nothing. */
export function closingFor(tail: string): string {
  if (tail.endsWith('\n=\n')) return '';
  const newline = /(?:^|[\r\n])$/.test(tail) ? '' : '\n';
  const lines = tail.split(/[\r\n]+/).filter((line) => line.trim() !== '');
  if (lines.length === 0 || lines.at(-1)!.trim() === '=') return newline;
  const open = lines.slice(lines.findLastIndex((line) => line === '=' || HEADER_LINE.test(line)) + 1);
  // A folded header line starts with white space.
  if (open.every((line) => /^\s/.test(line)) && lines.some((line) => HEADER_LINE.test(line))) return newline;
  // Programs write only visible ASCII, and a crash leaves zeros. The rest is a person's, who left out the last `=`.
  if (!open.some((line) => /[^\0!-~]/.test(line))) return `${newline}${TORN_MARK}\n=\n`;
  return open.some((line) => line.includes('=')) ? `${newline}=\n` : newline;
}
