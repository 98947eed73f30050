import { lookup } from 'mime-types';
import { type FormPart, formatMultipart } from '../codec/form-body';
import { toTexts } from '../codec/named';
import { formatPairs } from '../codec/urlencoded';
import type { ParamValue } from '../request/parameters';
import { URLENCODED } from '../request/media-type';
import { takesBody } from '../request/variables';

export interface TestFile {
  filename: string;
  content: string | Uint8Array;
  /** By default the type that the name's ending stands for, as in a browser. */
  type?: string;
}

export interface TestRequest {
  /** Default GET, or POST when there are files or a body. */
  method?: string;
  /** The form: in the body of a POST, PUT or PATCH, and otherwise in the URL. */
  fields?: Readonly<Record<string, ParamValue>>;
  /** Files by field. They make the body multipart. */
  files?: Readonly<Record<string, TestFile | readonly TestFile[]>>;
  /** A body in place of a form. */
  body?: string | Uint8Array;
  headers?: Readonly<Record<string, string>>;
  /** Variables to add, such as `REMOTE_USER`. */
  env?: Readonly<Record<string, string>>;
  /** Follow redirects on the same origin, as a browser does. Default `false`. */
  follow?: boolean;
}

export interface EncodedRequest {
  method: string;
  url: URL;
  type?: string;
  body?: Buffer;
}

export function partOf(name: string, { filename, content, type }: TestFile): FormPart {
  // Given a bare word such as `png`, lookup() would take it for an ending.
  return { name, filename, content, type: type ?? ((filename.includes('.') && lookup(filename)) || undefined) };
}

export function encodeRequest(url: URL, request: TestRequest): EncodedRequest {
  const { fields, files, body } = request;
  const method = request.method?.toUpperCase() ?? (files || body !== undefined ? 'POST' : 'GET');
  if (body !== undefined && (fields || files))
    throw new TypeError('A request takes either a body, or fields and files, but not both');
  if (body !== undefined) return { method, url, body: Buffer.from(body) };

  const values = new Map(Object.entries(fields ?? {}).map(([name, value]) => [name, toTexts(value)]));
  if (files) {
    const parts: FormPart[] = [
      ...[...values].flatMap(([name, list]) => list.map((content) => ({ name, content }))),
      ...Object.entries(files).flatMap(([name, list]) => [list].flat().map((file) => partOf(name, file))),
    ];
    return { method, url, ...formatMultipart(parts) };
  }
  const pairs = formatPairs(values);
  if (takesBody(method)) return { method, url, type: URLENCODED, body: Buffer.from(pairs.join('&')) };
  const withQuery = new URL(url);
  withQuery.search = [url.search.slice(1), ...pairs].filter(Boolean).join('&');
  return { method, url: withQuery };
}
