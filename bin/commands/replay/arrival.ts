// A response as it reaches a visitor, and as it would read at the reference's address.
import { brotliDecompressSync, unzipSync } from 'node:zlib';
import type { HeaderField } from '../../../lib/codec/header-block';
import { statusHasBody } from '../../../lib/host/translation';
import { type ByteString, encodeText, toBuffer, toByteString } from '../../client/byte-string';
import { headerValue, withoutHeaders } from '../../client/headers';
import { encode } from '../../traffic/fields';
import type { HttpResponse } from '../../traffic/request';

export const LARGEST_BODY = 64 * 1024 * 1024;

const UNPACKERS = new Map([
  ['gzip', unzipSync],
  ['deflate', unzipSync],
  ['br', brotliDecompressSync],
]);

/** An Accept-Encoding with only what we can unpack. */
export function knownCodings(list: ByteString): ByteString {
  const known = list.split(/\s*,\s*/).filter((coding) => UNPACKERS.has(coding.split(';')[0]!));
  return encodeText(known.join(', ') || 'identity');
}

/** Unpacks the body. What would break the page on its way becomes a line among the headers. */
export function asReceived(response: HttpResponse, method: string): HttpResponse {
  let { body } = response;
  let headers: HeaderField[] = response.head.headers;
  const [length, coding = ''] = ['content-length', 'content-encoding'].map((name) => headerValue(headers, name));
  if (method === 'HEAD' || !statusHasBody(response.head.status)) {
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
  return { ...response, head: { ...response.head, headers }, body };
}

/** Changes the values of the headers, and a body that is text. */
export function rewriteText(response: HttpResponse, rewrite: (bytes: ByteString) => ByteString): HttpResponse {
  const headers = response.head.headers.map(([name, value]): HeaderField => [name, rewrite(value as ByteString)]);
  const body = response.body.includes(0) ? response.body : toBuffer(rewrite(toByteString(response.body)));
  return { ...response, head: { ...response.head, headers }, body };
}

const escapePattern = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** Gives a function that makes text which names the script at one URL name it at another. */
export function renamer(from: URL, to: URL): (text: ByteString) => ByteString {
  const path = (url: URL): string => url.pathname.replace(/\/$/, '');
  if (from.origin + path(from) === to.origin + path(to)) return (text) => text;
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
  const longestFirst = [...names.keys()].sort((a, b) => b.length - a.length);
  const pattern = new RegExp(`(?:${longestFirst.map(escapePattern).join('|')})(?![\\w-])`, 'g');
  return (text) => text.replace(pattern, (old) => names.get(old)!) as ByteString;
}
