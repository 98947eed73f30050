// Makes a request's body again from the list of fields that a HAR file may have in place of its text.
import { formatMultipart } from '../../lib/codec/form-body';
import { parseMediaType, URLENCODED } from '../../lib/request/media-type';
import { type ByteString, encodeText, toBuffer, toByteString } from '../client/byte-string';
import { type Header, headerValue, withDefaults, withoutHeaders } from '../client/headers';

export interface Param {
  name: string;
  content: string;
  filename: string | undefined;
}

interface Form {
  headers: Header[];
  body: Buffer;
}

/** As a browser escapes the fields, as other clients do, and as they are: some tools list them still escaped. */
function urlencodedBodies(params: Param[]): Buffer[] {
  const pairs = params.map(({ name, content }): [string, string] => [name, content]);
  const usual = new URLSearchParams(pairs).toString();
  const mayBeEscaped = pairs.flat().every((text) => !/[^!-~]|&/.test(text));
  const asListed = mayBeEscaped ? [pairs.map((pair) => pair.join('=')).join('&')] : [];
  return [usual, usual.replaceAll('+', '%20'), ...asListed].map((text) => Buffer.from(text));
}

/** Undefined if the fields can't be what was sent: a file or a byte is missing, or they don't add up to its `size`. */
export function formOf(params: Param[], given: Header[], size: number | undefined): Form | undefined {
  if (params.some(({ name, content, filename }) => filename || (name + content).includes('\ufffd'))) return undefined;
  const headers = withDefaults(given, { 'Content-Type': encodeText(URLENCODED) });
  const { type, boundary } = parseMediaType(headerValue(headers, 'content-type')!);
  let bodies = type === URLENCODED ? urlencodedBodies(params) : [];
  if (type === 'multipart/form-data') {
    const made = formatMultipart(params);
    // Without the boundary that was used, the size tells nothing.
    if (!boundary) {
      const others = withoutHeaders(headers, ['content-type', 'content-length']);
      return { headers: [...others, ['Content-Type', encodeText(made.type)]], body: made.body };
    }
    const text = toByteString(made.body).replaceAll(parseMediaType(made.type).boundary!, () => boundary);
    bodies = [toBuffer(text as ByteString)];
  }
  const body = bodies.find(({ length }) => length === (size ?? length));
  return body && { headers, body };
}
