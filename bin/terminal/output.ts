import { isatty } from 'node:tty';
import { printable } from '../../lib/codec/printable';
import { escapeInJson } from '../../lib/codec/replace';
import { writeAll } from '../../lib/system/descriptors';
import { complain, outputFailed } from './command';

const FLUSH_AT = 64 * 1024;

let pending = '';
let flushSoon: NodeJS.Immediate | undefined;

function writeNow(bytes: Uint8Array): void {
  try {
    writeAll(1, bytes);
  } catch (error) {
    outputFailed(error);
  }
}

export function flush(): void {
  clearImmediate(flushSoon);
  flushSoon = undefined;
  const text = pending;
  pending = '';
  writeNow(Buffer.from(text));
}

/** Writes to standard output: in large pieces, without a queue that could grow, and whenever the input pauses. */
export function print(data: string | Uint8Array): void {
  if (typeof data !== 'string') {
    flush();
    return writeNow(data);
  }
  pending += data;
  if (pending.length >= FLUSH_AT) flush();
  else flushSoon ??= setImmediate(flush);
}

/** A line on standard error, after all that was printed before it. */
export function warn(message: string): void {
  flush();
  complain(message);
}

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };

export const isSmartTerminal = (fd: number): boolean => isatty(fd) && process.env.TERM !== 'dumb';

const coloured = isSmartTerminal(1) && !process.env.NO_COLOR;

export function paint(style: keyof typeof STYLES, text: string): string {
  return coloured ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** Like `printable`, but line breaks and tabs stay. */
export function printableLines(text: string): string {
  return text.replace(/\r\n|\r|[^\r\n\t]+/g, (piece) => (piece === '\r\n' ? piece : printable(piece)));
}

/** JSON that is safe to show: JSON.stringify leaves C1 controls and direction marks as they are. */
export function printableJson(value: unknown, indent?: number): string {
  return escapeInJson(JSON.stringify(value, null, indent), /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g);
}

const WIDE =
  /\p{Emoji_Presentation}|[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/gu;

/** A flag, or a picture with its skin tone and whatever is joined to it, is drawn as one wide character. */
const EMOJI_SEQUENCE = /\p{RI}{2}|\p{ExtPict}(?:\p{EMod}|\ufe0f|\u200d\p{ExtPict}){1,20}/gu;

/** About how many cells of a terminal the text takes. */
export function widthOf(text: string): number {
  if (!/[^ -~]/.test(text)) return text.length;
  return [
    ...text
      .replace(EMOJI_SEQUENCE, '##')
      .replace(/[\p{Mn}\p{Me}\p{Cf}]/gu, '')
      .replace(WIDE, '##'),
  ].length;
}

export const pad = (text: string, width: number): string => text + ' '.repeat(Math.max(width - widthOf(text), 0));

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
