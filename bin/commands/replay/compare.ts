// Finds what differs between two responses, apart from what must.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { printable } from '../../../lib/codec/printable';
import type { ResponseHead } from '../../../lib/codec/response-head';
import { paint } from '../../terminal/output';

export interface Answer {
  head: ResponseHead;
  body: Buffer;
}

export interface CompareOptions {
  /** In lower case. */
  ignoredHeaders: string[];
  /** Global patterns for text that may differ. */
  ignored: RegExp[];
  /** Where the two scripts live. Each may name itself. */
  urls: URL[];
}

/** These belong to the server or the connection. The length follows from the body. */
const TRANSPORT = ['date', 'server', 'connection', 'keep-alive', 'transfer-encoding', 'content-length'];

const DAY = '(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6}';
const MONTH = '(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)';
const TIME = String.raw`\d\d(?::|%3A)\d\d(?:(?::|%3A)\d\d)?`;
const ZONE = String.raw`(?: (?:GMT|UTC)(?:[+-]\d{4}(?: \([\w ]{1,50}\))?)?| [+-]\d{4})?`;

/** A day alone is left as it is: both scripts run on the same one, and a different day is data. */
const DATE = new RegExp(
  [
    // HTTP, cookies and mail; Perl's localtime and date(1); JavaScript; ISO 8601 and SQL.
    String.raw`\b${DAY}, \d\d?[ -]${MONTH}[ -]\d{2,4} ${TIME}${ZONE}`,
    String.raw`\b${DAY} ${MONTH} [ \d]?\d ${TIME}(?: [A-Z]{3,5})? \d{4}`,
    String.raw`\b${DAY} ${MONTH} \d\d \d{4} ${TIME}${ZONE}`,
    String.raw`\b\d{4}-\d\d-\d\d[T ]${TIME}(?:\.\d{1,9})?(?:Z|[+-]\d\d:?\d\d)?`,
  ].join('|'),
  'g',
);

const CONTEXT_LINES = 2;
const MOST_LINES = 40;
const LONGEST_LINE = 160;

function mask(text: string, { ignored, urls }: CompareOptions): string {
  let masked = text;
  for (const pattern of ignored) masked = masked.replace(pattern, (match) => match && '<ignored>');
  const lastSegment = (url: URL): string => /[^/]*\.[^/]*$/.exec(url.pathname)?.[0] ?? '';
  const parts = { host: (url: URL) => url.origin, path: (url: URL) => url.pathname, script: lastSegment };
  for (const [label, part] of Object.entries(parts)) {
    const names = new Set(urls.map(part));
    if (names.size === 1) continue;
    for (const name of [...names].sort((a, b) => b.length - a.length)) {
      if (name.length > 1) masked = masked.replaceAll(name, `<${label}>`);
    }
  }
  return masked.replace(DATE, '<date>');
}

/** Spellings that mean the same to a browser become one. */
function canonicalValue(name: string, value: string): string {
  if (name !== 'content-type' && name !== 'set-cookie') return value;
  const [first = '', ...rest] = value.split(';').map((piece) => piece.trim());
  const attributes = rest
    .filter(Boolean)
    .map((piece) => piece.replace(/^(?:charset|samesite|domain)=.*|^[^=]*/i, (caseless) => caseless.toLowerCase()));
  return [name === 'content-type' ? first.toLowerCase() : first, ...attributes.sort()].join('; ');
}

function headLines({ status, headers }: ResponseHead, options: CompareOptions): string {
  const lines = headers
    .map(([name, value]) => [name.toLowerCase(), value] as const)
    .filter(([name]) => !TRANSPORT.includes(name) && !options.ignoredHeaders.includes(name))
    // The sort is stable, and the order of headers with one name does matter.
    .sort(([a], [b]) => (a < b ? -1 : Number(a > b)))
    .map(([name, value]) => `${name}: ${canonicalValue(name, mask(escapeBytes(value), options))}\n`);
  return `Status: ${status}\n${lines.join('')}\n`;
}

/** Bytes as text in which different bytes stay different: UTF-8 as it is, and any other line with escapes. */
function escapeBytes(latin1: string): string {
  return latin1.replace(/[^\n]+/g, (line) => {
    if (!/[\x80-\xff]/.test(line)) return line;
    const bytes = Buffer.from(line, 'latin1');
    if (isUtf8(bytes)) return bytes.toString();
    return `${line.replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`)} (not UTF-8)`;
  });
}

function bodyText(body: Buffer, options: CompareOptions): string {
  if (!body.includes(0)) return mask(escapeBytes(body.toString('latin1')), options);
  return `[${body.length} bytes of binary data, SHA-256 ${createHash('sha256').update(body).digest('hex')}]\n`;
}

/** Shows a long line from just before the place where it departs from its counterpart. */
function excerpt(line: string, counterpart: string): string {
  if (line.length <= LONGEST_LINE) return line;
  let same = 0;
  while (same < line.length && line[same] === counterpart[same]) same++;
  const start = Math.max(same - LONGEST_LINE / 2, 0);
  const end = start + LONGEST_LINE;
  return `${start > 0 ? '…' : ''}${line.slice(start, end)}${end < line.length ? '…' : ''}`;
}

function paintHunk(lines: string[]): string[] {
  const sides = { '-': [] as string[], '+': [] as string[] };
  const places = lines.map((line) => sides[line[0] as '-' | '+']?.push(line.slice(1)) - 1);
  return lines.map((line, index) => {
    const sign = line[0]!;
    const counterpart = (sign === '-' ? sides['+'] : sides['-'])[places[index]!] ?? '';
    const text = sign + printable(excerpt(line.slice(1), counterpart));
    return sign === '-' ? paint('red', text) : sign === '+' ? paint('green', text) : text;
  });
}

function diffLines(before: string, after: string): string[] {
  const { structuredPatch } = require('diff') as typeof import('diff');
  const patch = structuredPatch('', '', before, after, '', '', { context: CONTEXT_LINES, maxEditLength: 1000 });
  if (patch) return patch.hunks.flatMap(({ lines }, index) => [...(index > 0 ? [' …'] : []), ...paintHunk(lines)]);
  // Finding the least difference between unrelated pages takes too long, and would tell no more than this.
  const [a, b] = [before.split('\n'), after.split('\n')];
  const at = a.findIndex((line, index) => line !== b[index]);
  const first = at < 0 ? a.length : at;
  return [...paintHunk([`-${a[first] ?? ''}`, `+${b[first] ?? ''}`]), ' … and over 1000 more lines'];
}

/** The lines of a diff, or none when the responses are the same. */
export function differences(first: Answer, second: Answer, options: CompareOptions): string[] {
  const [before, after] = [first, second].map(({ head, body }) => headLines(head, options) + bodyText(body, options));
  if (before === after) return [];
  const lines = diffLines(before!, after!);
  if (lines.length <= MOST_LINES) return lines;
  return [...lines.slice(0, MOST_LINES), ` … and ${lines.length - MOST_LINES} more lines`];
}
