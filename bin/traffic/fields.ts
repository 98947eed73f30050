// Looks at the named values of a request, and changes some, while all the other bytes stay as they were sent.
import type { Node as JsonNode } from 'jsonc-parser';
import { decodeUnlabelled } from '../../lib/codec/charset';
import type { PartHeader } from '../../lib/codec/part-header';
import { escapeHighBytes, urlDecode } from '../../lib/codec/percent';
import { DEFAULT_LIMITS } from '../../lib/request/limits';
import { parseMediaType, URLENCODED } from '../../lib/request/media-type';
import { MultipartGuard } from '../../lib/request/multipart-guard';
import { type ByteString, decodeText, encodeText, toBuffer, toByteString } from '../client/byte-string';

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
  const events = { header: (header: PartHeader) => void (part = header), content, plainContent() {}, framing() {} };
  const guard = new MultipartGuard(boundary, DEFAULT_LIMITS, events);
  guard.push(body);
  guard.end();
  return Buffer.concat([...pieces, body.subarray(copied)]);
}

const PLAIN_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;

/** Edits the text in place, since a number may not survive being parsed. A member of an array has the array's name. */
function rewriteJson(body: Buffer, rewrite: Rewrite): Buffer {
  const { parseTree } = require('jsonc-parser') as typeof import('jsonc-parser');
  const bytes = toByteString(body);
  const json = bytes.replace(/^\xef\xbb\xbf/, '   ');
  // parseTree reads on after a mistake, and might then miss a field.
  JSON.parse(json);
  const sourceOf = ({ offset, length }: JsonNode): string =>
    decodeText(bytes.slice(offset, offset + length) as ByteString);
  const textOf = (node: JsonNode): string =>
    node.type === 'string' ? (JSON.parse(sourceOf(node)) as string) : sourceOf(node);
  const leavesOf = (node: JsonNode): JsonNode[] =>
    node.children?.slice(Number(node.type === 'property')).flatMap(leavesOf) ?? [node];
  let [result, copied] = ['', 0];
  const walk = (name: string, node: JsonNode): void => {
    const { type, offset, length, children = [] } = node;
    if (type === 'null') return;
    if (type === 'array') return children.forEach((member) => walk(name, member));
    if (type === 'property') return walk(textOf(children[0]!), children[1]!);
    const next = rewrite(name, type === 'object' ? OPAQUE : textOf(node));
    if (next === undefined) return children.forEach((member) => walk(name, member));
    // What an object holds goes with it, and a response may repeat that.
    for (const leaf of children.flatMap(leavesOf)) if (leaf.type === 'string') rewrite(name, textOf(leaf));
    result += bytes.slice(copied, offset);
    result += type === 'number' && PLAIN_NUMBER.test(next) ? next : encodeText(JSON.stringify(next));
    copied = offset + length;
  };
  walk('', parseTree(json)!);
  return toBuffer((result + bytes.slice(copied)) as ByteString);
}

/** Forms and JSON have fields, and other bodies have none. Throws for a body that is not what its type says. */
export function rewriteBody(body: Buffer, contentType: string | undefined, rewrite: Rewrite): Buffer {
  if (body.length === 0) return body;
  const { type, boundary = '' } = parseMediaType(contentType ?? URLENCODED);
  if (isJsonType(type)) return rewriteJson(body, rewrite);
  if (type === URLENCODED) return toBuffer(rewriteQuery(toByteString(body), rewrite));
  return type === 'multipart/form-data' ? rewriteMultipart(body, boundary, rewrite) : body;
}
