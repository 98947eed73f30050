// Looks at the named values of a request, and changes some, while all the other bytes stay as they were sent.
import { decodeUnlabelled } from '../../lib/codec/charset';
import type { PartHeader } from '../../lib/codec/part-header';
import { escapeHighBytes, urlDecode } from '../../lib/codec/percent';
import { DEFAULT_LIMITS } from '../../lib/request/limits';
import { parseMediaType, URLENCODED } from '../../lib/request/media-type';
import { MultipartGuard } from '../../lib/request/multipart-guard';
import { type ByteString, decodeText, toBuffer, toByteString } from '../client/byte-string';

/** Gives a field's new value, or undefined to leave it. */
export type Rewrite = (name: string, value: string) => string | undefined;

/** The value that a `Rewrite` is shown for a file, and for a JSON object before it is shown the members. */
export const OPAQUE = '\0';

const decode = (bytes: string): string => urlDecode(escapeHighBytes(Buffer.from(bytes, 'latin1')));
export const encode = (text: string): string => encodeURIComponent(text.toWellFormed());

export const isJsonType = (type: string): boolean => /[/+]json$/.test(type);

/** A keyword is a value with no name. */
export function rewriteQuery<T extends string>(query: T, rewrite: Rewrite): T {
  return query.replace(/[^&;]+/g, (pair) => {
    const start = pair.indexOf('=') + 1;
    const value = rewrite(decode(pair.slice(0, Math.max(start - 1, 0))), decode(pair.slice(start)));
    return value === undefined ? pair : pair.slice(0, start) + encode(value);
  }) as T;
}

/** The same for the query of a whole URL, or of a path. */
export const rewriteUrl = <T extends string>(url: T, rewrite: Rewrite): T =>
  url.replace(/(?<=\?)[^#]*/, (query) => rewriteQuery(query, rewrite)) as T;

function rewriteMultipart(body: Buffer, boundary: string, rewrite: Rewrite): Buffer {
  const pieces: Buffer[] = [];
  let part: PartHeader | undefined;
  let copied = 0;
  // The guard gets the body in one piece, so it gives each part's content as one slice of it, with the delimiter.
  const content = (slice: Buffer, delimited: boolean): void => {
    if (!part || !delimited) return;
    const old = slice.subarray(0, -`\r\n--${boundary}`.length);
    const name = decodeText(part.name.value as ByteString);
    const value = rewrite(name, part.filename?.value ? OPAQUE : decodeUnlabelled(old));
    if (value === undefined) return;
    const start = slice.byteOffset - body.byteOffset;
    // An empty part may share its blank line with the delimiter.
    const blankLine = body.toString('latin1', start - 4, start) === '\r\n\r\n' ? '' : '\r\n';
    pieces.push(body.subarray(copied, start), Buffer.from(blankLine + value));
    copied = start + old.length;
  };
  const events = { header: (header: PartHeader) => void (part = header), content, plainContent() {} };
  const guard = new MultipartGuard(boundary, DEFAULT_LIMITS, events);
  guard.push(body);
  guard.end();
  return Buffer.concat([...pieces, body.subarray(copied)]);
}

/** A member of an array has the array's name. */
function rewriteJson(text: string, rewrite: Rewrite): string | undefined {
  let changed = false;
  const walk = (name: string, value: unknown): unknown => {
    const isObject = typeof value === 'object' && value !== null;
    const isList = Array.isArray(value);
    const next = value === null || isList ? undefined : rewrite(name, isObject ? OPAQUE : `${value as string}`);
    changed ||= next !== undefined;
    if (next !== undefined) return typeof value === 'number' && String(Number(next)) === next ? Number(next) : next;
    if (isList) return value.map((member) => walk(name, member));
    return isObject
      ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, walk(key, member)]))
      : value;
  };
  const result = walk('', JSON.parse(text.replace(/^\ufeff/, '')));
  return changed ? JSON.stringify(result) : undefined;
}

/** Forms and JSON have fields, and other bodies have none. Throws for a body that is not what its type says. */
export function rewriteBody(body: Buffer, contentType: string | undefined, rewrite: Rewrite): Buffer {
  if (body.length === 0) return body;
  const { type, boundary = '' } = parseMediaType(contentType ?? URLENCODED);
  if (isJsonType(type)) {
    const text = rewriteJson(body.toString(), rewrite);
    return text === undefined ? body : Buffer.from(text);
  }
  if (type === URLENCODED) return toBuffer(rewriteQuery(toByteString(body), rewrite));
  return type === 'multipart/form-data' ? rewriteMultipart(body, boundary, rewrite) : body;
}
