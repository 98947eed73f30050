// Looks at the named values of a request, and changes some, while all the other bytes stay as they were sent.
import { decodeUnlabelled } from '../../lib/codec/charset';
import { parsePartHeader } from '../../lib/codec/part-header';
import { escapeHighBytes, urlDecode } from '../../lib/codec/percent';
import { parseMediaType, URLENCODED } from '../../lib/request/media-type';
import { asBytes } from '../client/exact-bytes';

/** Gives a field's new value, or undefined to leave it. */
export type Change = (name: string, value: string) => string | undefined;

/** The value that a `Change` is shown for a file, and for a JSON object before it is shown the members. */
export const OPAQUE = '\0';

const decode = (bytes: string): string => urlDecode(escapeHighBytes(Buffer.from(bytes, 'latin1')));
export const encode = (text: string): string => encodeURIComponent(text.toWellFormed());

export const isJsonType = (type: string): boolean => /[/+]json$/.test(type);

/** A keyword is a value with no name. */
export function changeQuery(query: string, change: Change): string {
  return query.replace(/[^&;]+/g, (pair) => {
    const start = pair.indexOf('=') + 1;
    const value = change(decode(pair.slice(0, Math.max(start - 1, 0))), decode(pair.slice(start)));
    return value === undefined ? pair : pair.slice(0, start) + encode(value);
  });
}

/** The same for the query of a whole URL, or of a path. */
export const changeUrl = (url: string, change: Change): string =>
  url.replace(/(?<=\?)[^#]*/, (query) => changeQuery(query, change));

function changeMultipart(body: string, boundary: string, change: Change): string {
  const delimiter = `\r\n--${boundary}`;
  const pieces = `\r\n${body}`.split(delimiter);
  if (!pieces.at(-1)!.startsWith('--') || pieces.length < 2) throw new SyntaxError('the form has no closing boundary');
  const changed = pieces.map((piece, index) => {
    if (index === 0 || index === pieces.length - 1) return piece;
    const end = piece.indexOf('\r\n\r\n');
    if (end < 0) throw new SyntaxError('a part has no end to its header');
    const { name, filename } = parsePartHeader(piece.slice(piece.indexOf('\r\n') + 2, end));
    const text = (bytes: string): string => decodeUnlabelled(Buffer.from(bytes, 'latin1'));
    const value = change(text(name.value), filename?.value ? OPAQUE : text(piece.slice(end + 4)));
    return value === undefined ? piece : piece.slice(0, end + 4) + asBytes(value);
  });
  return changed.join(delimiter).slice(2);
}

/** A member of an array has the array's name. */
function changeJson(text: string, change: Change): string | undefined {
  let changed = false;
  const walk = (name: string, value: unknown): unknown => {
    const isObject = typeof value === 'object' && value !== null;
    const isList = Array.isArray(value);
    const next = value === null || isList ? undefined : change(name, isObject ? OPAQUE : `${value as string}`);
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
export function changeBody(body: Buffer, contentType: string | undefined, change: Change): Buffer {
  if (body.length === 0) return body;
  const { type, boundary = '' } = parseMediaType(contentType ?? URLENCODED);
  if (isJsonType(type)) {
    const text = changeJson(body.toString(), change);
    return text === undefined ? body : Buffer.from(text);
  }
  if (type === URLENCODED) return Buffer.from(changeQuery(body.toString('latin1'), change), 'latin1');
  if (type !== 'multipart/form-data') return body;
  return Buffer.from(changeMultipart(body.toString('latin1'), boundary, change), 'latin1');
}
