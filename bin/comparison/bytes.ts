// A response as text that is equal when the bytes are, apart from what must differ.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import type { ResponseHead } from '../../lib/codec/response-head';
import { type ByteString, toByteString } from '../client/byte-string';
import type { HttpResponse } from '../traffic/request';
import { DATE } from './dates';
import { compareText } from './values';

export interface CompareOptions {
  /** In lower case. */
  ignoredHeaders: string[];
  /** Global patterns for text that may differ. */
  ignored: RegExp[];
  /** Whether any date with a time may differ in a body whose bytes are compared. */
  masksDates?: boolean;
}

/** These belong to the server or the connection. The length follows from the body. */
export const TRANSPORT = ['date', 'server', 'connection', 'keep-alive', 'transfer-encoding', 'content-length'];

export function maskIgnored(text: string, ignored: RegExp[]): string {
  return ignored.reduce((masked, pattern) => masked.replace(pattern, (match) => match && '<ignored>'), text);
}

/** A day alone is left as it is: both scripts run on the same one, and a different day is data. */
const mask = (text: string, { ignored }: CompareOptions): string => maskIgnored(text, ignored).replace(DATE, '<date>');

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
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, value]) => `${name}: ${canonicalValue(name, mask(escapeBytes(value as ByteString), options))}\n`);
  return `Status: ${status}\n${lines.join('')}\n`;
}

/** Bytes as text in which different bytes stay different: UTF-8 as it is, and any other line with escapes. */
export function escapeBytes(bytes: ByteString, remark = ' (not UTF-8)'): string {
  return bytes.replace(/[^\n]+/g, (line) => {
    if (!/[\x80-\xff]/.test(line)) return line;
    const buffer = Buffer.from(line, 'latin1');
    if (isUtf8(buffer)) return buffer.toString();
    return `${line.replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`)}${remark}`;
  });
}

export const binaryLine = (body: Buffer): string =>
  `[${body.length} bytes of binary data, SHA-256 ${createHash('sha256').update(body).digest('hex')}]`;

export function byteText({ head, body }: HttpResponse, options: CompareOptions): string {
  if (body.includes(0)) return `${headLines(head, options)}${binaryLine(body)}\n`;
  const text = escapeBytes(toByteString(body));
  return headLines(head, options) + (options.masksDates ? mask(text, options) : maskIgnored(text, options.ignored));
}
