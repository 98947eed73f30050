// A response as it reaches a visitor, and as it would read at the reference's address.
import { brotliDecompressSync, unzipSync } from 'node:zlib';
import type { HeaderField } from '../../../lib/codec/header-block';
import { statusHasBody } from '../../../lib/host/translation';
import { headerValue, withoutHeaders } from '../../client/headers';
import { encode } from '../../traffic/fields';
import type { Answer } from '../../traffic/request';
import { LARGEST_BODY } from './target';

const UNPACKERS = new Map([
  ['gzip', unzipSync],
  ['deflate', unzipSync],
  ['br', brotliDecompressSync],
]);

/** An Accept-Encoding with only what we can unpack. */
export const knownCodings = (list: string): string =>
  list
    .split(/\s*,\s*/)
    .filter((coding) => UNPACKERS.has(coding.split(';')[0]!))
    .join(', ') || 'identity';

/** Unpacks the body. What would break the page on its way becomes a line among the headers. */
export function asReceived(answer: Answer, method: string): Answer {
  let { body } = answer;
  let headers: HeaderField[] = answer.head.headers;
  const [length, coding = ''] = ['content-length', 'content-encoding'].map((name) => headerValue(headers, name));
  if (method === 'HEAD' || !statusHasBody(answer.head.status)) {
    body = Buffer.alloc(0);
  } else if (length !== undefined && Number(length) !== body.length) {
    headers = [...headers, ['Fault', `Content-Length is ${length}, but the body has ${body.length} bytes`]];
  }
  const unpack = UNPACKERS.get(coding.toLowerCase());
  if (unpack) {
    headers = withoutHeaders(headers, ['content-encoding']);
    try {
      if (body.length > 0) body = unpack(body, { maxOutputLength: LARGEST_BODY });
    } catch {
      headers = [...headers, ['Fault', `the body is not ${coding}, or unpacks to over 64 MiB`]];
    }
  }
  return { ...answer, head: { ...answer.head, headers }, body };
}

/** Changes the values of the headers, and a body that is text. The strings hold one byte in each character. */
export function changeText(answer: Answer, change: (bytes: string) => string): Answer {
  const headers = answer.head.headers.map(([name, value]): HeaderField => [name, change(value)]);
  const body = answer.body.includes(0) ? answer.body : Buffer.from(change(answer.body.toString('latin1')), 'latin1');
  return { ...answer, head: { ...answer.head, headers }, body };
}

const escapePattern = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** Gives a function that makes text which names the script at one URL name it at another. */
export function renamer(from: URL, to: URL): (text: string) => string {
  const path = (url: URL): string => url.pathname.replace(/\/$/, '');
  const parts = [
    (url: URL) => url.origin + path(url),
    (url: URL) => url.origin,
    (url: URL) => (from.port ? url.host : ''),
    path,
    (url: URL) => /[^/]*\.[^/]*$/.exec(url.pathname)?.[0] ?? '',
  ];
  const names = new Map<string, string>();
  for (const [old, name] of parts.map((part) => [part(from), part(to)] as const)) {
    // The second pair keeps a name that is right already from being changed in part.
    if (old && name) names.set(old, name).set(name, name).set(encode(old), encode(name));
  }
  if (from.origin + path(from) === to.origin + path(to)) return (text) => text;
  const longestFirst = [...names.keys()].sort((a, b) => b.length - a.length);
  const pattern = new RegExp(`(?:${longestFirst.map(escapePattern).join('|')})(?![\\w-])`, 'g');
  return (text) => text.replace(pattern, (old) => names.get(old)!);
}
