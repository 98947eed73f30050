// Reads a response as a browser does.
import { type Decoder, decoderFor, decodeUnlabelled, decodeUtf8 } from '../../lib/codec/charset';
import { splitCookies } from '../../lib/codec/cookie-header';
import { decodePath } from '../../lib/codec/percent';
import { parseMediaType } from '../../lib/request/media-type';
import { decodeText, toByteString } from '../client/byte-string';
import { headerValue, headerValues } from '../client/headers';
import { isJsonType } from '../traffic/fields';
import type { HttpResponse } from '../traffic/request';
import { binaryLine, escapeBytes } from './bytes';
import { canonicalLink, intoLinks, type LinkContext } from './links';
import { type Line, outlineOf } from './outline';
import { type IssuedValue, isGenerated, isValue, wordsOf } from './values';

export interface Page {
  response: HttpResponse;
  url: URL;
  /** The media type; `''` if there is none, or if a redirect hides it. */
  type: string;
  location: string | undefined;
  body: Line[];
  issued: IssuedValue[];
  traits: Record<string, string>;
}

const MARKS: Record<string, string> = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };
const DECLARATION = /<(?:meta\s[^>]*?charset|\?xml\s[^>]*?encoding)\s*=\s*["']?\s*([\w.:-]+)/i;

const isHtml = (type: string): boolean => type === 'text/html' || type === 'application/xhtml+xml';
const isText = (type: string): boolean => /^text\/|[/+](?:xml|json|javascript)$/.test(type);

/** The order of the HTML standard: a byte-order mark, the header, the page's own word, and then a Western default. */
function decoderOf({ head, body }: HttpResponse): Decoder {
  const { type, charset } = parseMediaType(headerValue(head.headers, 'content-type') ?? '');
  const start = body.toString('latin1', 0, 1024).replace(/<!--[^]*?-->/g, '');
  const own = isHtml(type) || type.endsWith('xml') ? DECLARATION.exec(start)?.[1] : undefined;
  const labels = isJsonType(type)
    ? []
    : [
        MARKS[body.toString('hex', 0, 3)] ?? MARKS[body.toString('hex', 0, 2)],
        charset,
        own?.replace(/^utf-16.*/i, 'utf-8'),
        type.endsWith('xml') ? 'utf-8' : 'windows-1252',
      ];
  return labels.map((label) => (label === undefined ? undefined : decoderFor(label))).find(Boolean) ?? decodeUtf8;
}

/** The body as a browser shows it, or undefined if it is not text. */
export function textOf(response: HttpResponse): string | undefined {
  const { type } = parseMediaType(headerValue(response.head.headers, 'content-type') ?? '');
  if (!isText(type) && (type !== '' || response.body.includes(0))) return undefined;
  return (response.decoded ? decodeUtf8 : decoderOf(response))(response.body).replace(/^\ufeff/, '');
}

/** A line for each value, under its path. Undefined if the text is not JSON. */
export function jsonLines(text: string, { issue }: Pick<LinkContext, 'issue'>): Line[] | undefined {
  // A number that is too long for a double travels as a marked string.
  let inString = false;
  const exact = text.replace(/\\.|"|-?\d[\d.e+-]*/gi, (token) => {
    if (token === '"') inString = !inString;
    return !inString && /^-?[1-9]\d{14}\d+$/.test(token) ? `"\\u0000${token}"` : token;
  });
  const stack: [path: string, name: string, value: unknown][] = [];
  try {
    JSON.parse(text);
    stack.push(['$', '', JSON.parse(exact)]);
  } catch {
    return undefined;
  }
  const lines: Line[] = [];
  for (let step; (step = stack.pop());) {
    const [path, name, value] = step;
    const members = typeof value === 'object' && value !== null ? Object.entries(value) : [];
    if (!Array.isArray(value)) members.sort(([a], [b]) => (a < b ? -1 : 1));
    for (const [key, member] of members.reverse()) {
      if (Array.isArray(value)) stack.push([`${path}[${key}]`, name, member]);
      else stack.push([/^[a-z_]\w*$/i.test(key) ? `${path}.${key}` : `${path}[${JSON.stringify(key)}]`, key, member]);
    }
    if (members.length > 0) continue;
    const shown = JSON.stringify(value).replace(/^"\\u0000(-?\d{15}\d+)"$/, '$1');
    issue({ kind: 'url', name, value: typeof value === 'string' && value[0] !== '\0' ? value : shown });
    lines.push({ text: `${path}: ${shown}`, place: 'JSON' });
  }
  return lines;
}

function bodyOf(response: HttpResponse, type: string, context: LinkContext): Pick<Page, 'traits'> & { lines: Line[] } {
  const text = response.body.length === 0 ? '' : textOf(response);
  const plain = (lines: string[]): Line[] => lines.map((line) => ({ text: line, place: 'body' }));
  if (text === undefined) return { lines: plain([binaryLine(response.body)]), traits: {} };
  if (text === '') return { lines: [], traits: {} };
  // A download is saved as it is, so its line ends and its encoding count.
  if (/^\s*attachment/i.test(headerValue(response.head.headers, 'content-disposition') ?? '')) {
    return { lines: plain(escapeBytes(toByteString(response.body)).split('\n')), traits: {} };
  }
  if (isHtml(type)) return outlineOf(text, context);
  const json = isJsonType(type) ? jsonLines(text, context) : undefined;
  if (json) return { lines: json, traits: {} };
  const lines = text.trimEnd().split(/\r?\n/);
  return { lines: plain(lines.map((line) => line.trimEnd())), traits: {} };
}

/** The generated values in the text and the headers, other than those that are known by name. */
function unnamedValues({ head }: HttpResponse, body: Line[], named: IssuedValue[]): IssuedValue[] {
  const known = new Set(named.flatMap(({ value }) => wordsOf(value)));
  const headers = head.headers.filter(([name]) => /^(?:etag|x-.*)$/i.test(name));
  const texts = [...headers, ...body.map(({ text }) => ['', text] as const)];
  return texts.flatMap(([name, text]) =>
    wordsOf(text)
      .filter((value) => isGenerated(value) && !known.has(value))
      .map((value): IssuedValue => ({ kind: 'text', name: name.toLowerCase(), value })),
  );
}

export function readPage(response: HttpResponse, url: URL): Page {
  const { status, headers } = response.head;
  const named: IssuedValue[] = [];
  const issue = ({ kind, ...field }: IssuedValue): void =>
    void intoLinks((name, value) => void (isValue(value) && named.push({ kind, name, value })))(
      field.name,
      field.value,
    );
  const decode = decoderOf(response);
  const context = { base: url, decode: decode === decodeUtf8 ? decodeUnlabelled : decode, issue };
  const link = headerValue(headers, 'location');
  const location = link && canonicalLink(decodeText(link), context);
  // Nobody sees the body of a redirect.
  const isRedirect = link !== undefined && [301, 302, 303, 307, 308].includes(status);
  const type = isRedirect ? '' : parseMediaType(headerValue(headers, 'content-type') ?? '').type;
  const { lines, traits } = isRedirect ? { lines: [], traits: {} } : bodyOf(response, type, context);
  const unnamed = unnamedValues(response, lines, named);
  for (const line of headerValues(headers, 'set-cookie')) {
    for (const [name, value] of splitCookies(line.split(';')[0]!))
      issue({ kind: 'cookie', name, value: decodePath(value) });
  }
  return { response, url, type, location, body: lines, issued: [...named, ...unnamed], traits };
}
