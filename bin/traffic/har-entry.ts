// An entry of a HAR file, or a line of a recording, as a request to send again. Nothing in it is taken on trust.
import { CONTROL, TOKEN } from '../../lib/codec/header-block';
import { type ByteString, encodeText, toBuffer } from '../client/byte-string';
import { type Header, headerValue, headerValues, withDefaults, withoutHeaders } from '../client/headers';
import { CLIENT_VARIABLES, RECORDING_VERSION } from './har-format';
import { formOf, type Param } from './har-params';
import {
  escapePathBytes,
  escapeTarget,
  leavesScript,
  parseOutput,
  type PastRequest,
  type ScriptUrl,
  splitTarget,
} from './request';

/** An entry that makes no sense. The message says why. */
export class BadEntry extends Error {}

type Members = Record<string, unknown>;

function objectAt(value: unknown, name: string): Members {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Members;
  throw new BadEntry(`${name} is not an object`);
}

function textAt(value: unknown, name: string): string {
  if (typeof value === 'string') return value;
  throw new BadEntry(`${name} is not a string`);
}

function listAt(value: unknown, name: string): unknown[] {
  if (Array.isArray(value)) return value;
  throw new BadEntry(`${name} is not a list`);
}

/** A browser writes text where we write bytes. */
function bytesAt(value: unknown, name: string, ours: boolean): ByteString {
  const text = textAt(value, name);
  if (ours && /[^\x01-\xff]/.test(text)) throw new BadEntry(`${name} holds a NUL, or a character above U+00FF`);
  return ours ? (text as ByteString) : encodeText(text);
}

function headersAt(value: unknown, where: string, ours: boolean): Header[] {
  return listAt(value, where).flatMap((item) => {
    const pair = objectAt(item, `a member of ${where}`);
    const name = textAt(pair.name, `a name in ${where}`);
    // HTTP/2's :path and the like repeat the URL.
    if (name.startsWith(':')) return [];
    // Firefox and Playwright join the values of a repeated header with line breaks.
    const values = bytesAt(pair.value, `a value in ${where}`, ours).split('\n') as ByteString[];
    if (!TOKEN.test(name) || values.some((text) => CONTROL.test(text))) throw new BadEntry(`${where} has a bad header`);
    return values.map((text): Header => [name, text]);
  });
}

function bodyAt(text: unknown, encoding: unknown, name: string): Buffer {
  const content = textAt(text, `${name}.text`);
  if (!encoding) return Buffer.from(content);
  const bytes = Buffer.from(content, 'base64');
  const isWhole = bytes.toString('base64url').length === content.replace(/={1,2}$/, '').length;
  if (encoding !== 'base64' || !isWhole) throw new BadEntry(`${name}.text is not base64`);
  return bytes;
}

function paramsAt(value: unknown): Param[] {
  const where = 'request.postData.params';
  return listAt(value ?? [], where).map((item) => {
    const { name, value: text, fileName } = objectAt(item, `a member of ${where}`);
    return {
      name: textAt(name, `a name in ${where}`),
      content: textAt(text ?? '', `a value in ${where}`),
      filename: fileName == null ? undefined : textAt(fileName, `a fileName in ${where}`),
    };
  });
}

const UNSENDABLE =
  'the file does not hold the body as it was sent; a browser leaves out uploads, and cgi-simple record keeps them';

/** A browser leaves files out of a HAR file, and sending a file's name alone could empty the stored file. */
function requestBody(
  request: Members,
  given: Header[],
  ours: boolean,
): Pick<PastRequest, 'headers' | 'body' | 'unsendable'> {
  const { text, params, mimeType, _encoding } = objectAt(request.postData ?? {}, 'request.postData');
  const declared = headerValue(given, 'content-length');
  const size =
    declared !== undefined || Number(request.bodySize) > 0 ? Number(declared ?? request.bodySize) : undefined;
  const type =
    !ours && mimeType ? headersAt([{ name: 'Content-Type', value: mimeType }], 'request.postData', ours) : [];
  const headers = withDefaults(given, Object.fromEntries(type));
  const fields = text ? [] : paramsAt(params);
  if (fields.length > 0) return formOf(fields, headers, size) ?? { headers, unsendable: UNSENDABLE };

  const body = bodyAt(text ?? '', _encoding, 'request.postData');
  const mayLackFile = !ours && declared === undefined && /; filename="[^"]/.test(body.toString('latin1'));
  // It also writes the body as text, and loses the bytes that are not UTF-8.
  const isGarbled = !ours && !_encoding && body.includes('\ufffd');
  if ((size ?? body.length) !== body.length || mayLackFile || isGarbled) return { headers, unsendable: UNSENDABLE };
  return body.length > 0 || declared !== undefined ? { headers, body } : { headers: given, body: undefined };
}

/** A comma before a cookie's name. The comma in a date has no = after the next word. */
const BETWEEN_COOKIES = /, ?(?=[^\s=;,]{1,4096}=)/;

/** Safari joins Set-Cookie headers with commas. Where the entry lists one cookie a header, a comma is part of it. */
function splitCookies(headers: Header[], cookies: unknown): Header[] {
  if (Array.isArray(cookies) && cookies.length === headerValues(headers, 'set-cookie').length) return headers;
  return headers.flatMap(([name, value]): Header[] => {
    const values = name.toLowerCase() === 'set-cookie' ? value.split(BETWEEN_COOKIES) : [value];
    return values.map((text) => [name, text as ByteString]);
  });
}

type Recorded = Pick<PastRequest, 'status' | 'response' | 'headOnly'>;

function responseAt(harResponse: Members, status: number, ours: boolean): Recorded {
  const { text, encoding, size } = objectAt(harResponse.content, 'response.content');
  const body = bodyAt(ours ? text : (text ?? ''), encoding, 'response.content');
  if (ours) {
    if (harResponse._error !== undefined) return { status: 500 };
    const parsed = parseOutput(toBuffer(bytesAt(harResponse._head, 'response._head', true)));
    if (typeof parsed === 'string') throw new BadEntry(`response._head: ${parsed}`);
    return { status: parsed.head.status, response: { head: parsed.head, body } };
  }
  // These rest on the browser's cache, which a replay doesn't have.
  if (status === 304 || status === 206) return { status: 200 };
  const all = splitCookies(headersAt(harResponse.headers, 'response.headers', false), harResponse.cookies);
  // The browser has unpacked the body.
  const headers = withoutHeaders(all, ['content-encoding', 'content-length']);
  const reason = textAt(harResponse.statusText ?? '', 'response.statusText');
  const response = { head: { status, reason, headers, localRedirect: undefined }, body, decoded: !encoding };
  // Browsers keep no body of a redirect, and drop those of pages that they have left.
  return { status, response, headOnly: body.length === 0 && (size !== 0 || (status >= 300 && status < 400)) };
}

function variablesAt(value: unknown): Pick<PastRequest, 'script' | 'client'> {
  const variables = objectAt(value, '_variables');
  const get = (name: string): ByteString => bytesAt(variables[name] ?? '', name, true);
  const script: ScriptUrl = {
    name: escapePathBytes(get('SCRIPT_NAME')),
    pathInfo: escapePathBytes(get('PATH_INFO')),
    query: get('QUERY_STRING'),
  };
  if (/^[^/]/.test(script.name) || /^[^/]/.test(script.pathInfo)) throw new BadEntry('a path does not start with /');
  return { script, client: Object.fromEntries(CLIENT_VARIABLES.filter(get).map((name) => [name, get(name)])) };
}

function omittedAt(value: unknown): PastRequest['omitted'] {
  const lists = objectAt(value ?? {}, '_omitted');
  const names = (key: string): string[] => listAt(lists[key] ?? [], '_omitted').map((name) => textAt(name, '_omitted'));
  return { fields: names('fields'), headers: names('headers') };
}

/** These ask for less than the whole page. */
const CACHE_HEADERS = ['if-none-match', 'if-modified-since', 'range', 'if-range'];

/** Safari's names for a response that no server gave. Chromium sets `_fromCache`. */
const NOT_FROM_SERVER: unknown[] = ['Memory Cache', 'Disk Cache', 'Service Worker', 'Inspector Override'];

type Address = Pick<PastRequest, 'place' | 'origin' | 'target' | 'script' | 'client'>;

function requestAt(entry: Members, address: Address, ours: boolean): PastRequest | string {
  const [request, harResponse] = [objectAt(entry.request, 'request'), objectAt(entry.response, 'response')];
  const { status } = harResponse;
  if (typeof status !== 'number' || !Number.isInteger(status)) throw new BadEntry('response.status is not a number');
  if (status < 200) return 'that got no response';
  const method = textAt(request.method, 'request.method');
  if (!TOKEN.test(method)) throw new BadEntry('request.method is not an HTTP method');
  const started = Date.parse(textAt(entry.startedDateTime, 'startedDateTime'));
  if (Number.isNaN(started)) throw new BadEntry('startedDateTime is not a date');

  const headers = headersAt(request.headers, 'request.headers', ours);
  const past = responseAt(harResponse, status, ours);
  if (past.response) past.response.time = started;
  const sent = requestBody(request, past.status === status ? headers : withoutHeaders(headers, CACHE_HEADERS), ours);
  return { ...address, started, method, ...sent, ...past, omitted: omittedAt(entry._omitted) };
}

/** Gives the request, or why there is none to send. Throws a BadEntry. */
export function parseEntry(value: unknown, place: string): PastRequest | string {
  const entry = objectAt(value, 'the entry');
  const ours = entry._recording !== undefined;
  if (ours && entry._recording !== RECORDING_VERSION) {
    throw new BadEntry(`this release reads recordings of version ${RECORDING_VERSION} only; upgrade cgi-simple`);
  }
  const url = bytesAt(objectAt(entry.request, 'request').url, 'request.url', ours);
  const [, site, rest = ''] = /^(https?:\/\/[^/?#]*)([^#]*)/i.exec(url) ?? [];
  if (site === undefined) return 'not HTTP';
  if (!URL.canParse(site)) throw new BadEntry('request.url is not a URL');
  if (entry._fromCache || NOT_FROM_SERVER.includes(entry._fetchType)) return "that the browser's cache answered";
  const target = escapeTarget(rest.startsWith('/') ? rest : `/${rest}`);
  const { script, client } = ours ? variablesAt(entry._variables) : { script: undefined, client: {} };
  if (leavesScript(script ? script.name + script.pathInfo : splitTarget(target)[0])) {
    return 'with a path that a server would not pass on';
  }

  const address = { place, origin: new URL(site).origin, target, script, client };
  try {
    return requestAt(entry, address, ours);
  } catch (error) {
    if (ours || !(error instanceof BadEntry)) throw error;
    // A browser writes down what every site sent. The fault matters only if the request is one to replay.
    const started = Date.parse(typeof entry.startedDateTime === 'string' ? entry.startedDateTime : '') || Date.now();
    return {
      ...address,
      fault: error.message,
      started,
      method: 'GET',
      headers: [],
      status: NaN,
      omitted: omittedAt({}),
    };
  }
}
