import { isUtf8Label } from '../codec/charset';
import { type Expiry, formatExpiry } from '../codec/dates';
import { formatAttachment, formatHeaderBlock, type HeaderField, TOKEN } from '../codec/header-block';
import { type Flag, foldKey, isOn, readNamed, type Scalar, toText, toTexts } from '../codec/named';
import { percentEncode } from '../codec/percent';
import { formatStatus } from '../codec/status';
import { Cookie } from './cookie';
import type { CgiResponse } from './cgi-response';

export type Cookies = Cookie | string | readonly (Cookie | string | undefined)[];

export interface HeaderOptions {
  /** Default `'text/html'`; `''` for none. A text type gets the charset. */
  type?: string;
  /** `404` or `'404 Not Found'`. */
  status?: number | string;
  cookie?: Cookies;
  expires?: Expiry;
  /** Also sets `charset()`. */
  charset?: string;
  /** Has the browser save the response under this name. */
  attachment?: string;
  nph?: Flag;
  /** The frame to show the response in. */
  target?: string;
  p3p?: string | readonly string[];
  /** Any other key is a header of that name. A list gives a line for each item. */
  [header: string]: Scalar | readonly Scalar[] | Cookies | Date | null | undefined;
}

export interface RedirectOptions extends HeaderOptions {
  /** Where to go. Default `selfUrl()`. `uri` and `location` are the same. */
  url?: string;
  uri?: string;
  location?: string;
}

/** Named arguments after reading: the known ones, and the lines that the others make. */
export type HeaderArguments = Pick<
  HeaderOptions,
  'type' | 'status' | 'cookie' | 'expires' | 'charset' | 'attachment' | 'nph' | 'target' | 'p3p'
> & { location?: string; boundary?: string; extra?: HeaderField[] };

export const TYPE_KEYS = { type: 'type', contenttype: 'type' } as const;

export const HEADER_KEYS = {
  ...TYPE_KEYS,
  status: 'status',
  cookie: 'cookie',
  cookies: 'cookie',
  setcookie: 'cookie',
  expires: 'expires',
  charset: 'charset',
  attachment: 'attachment',
  nph: 'nph',
  target: 'target',
  p3p: 'p3p',
} as const;

export const REDIRECT_KEYS = { ...HEADER_KEYS, url: 'location', uri: 'location', location: 'location' } as const;

/** `annoyance_level` gives Annoyance-level, as in Perl, and `cacheControl` gives Cache-control. */
function headerName(key: string): string {
  const humped = /^[a-z]+([A-Z][a-z]+)+$/.test(key) && foldKey(key) !== 'etag';
  const name = (humped ? key.replace(/[A-Z]/g, '-$&') : key).replace(/^-/, '').replaceAll('_', '-').toLowerCase();
  return name.charAt(0).toUpperCase() + name.slice(1);
}

export function readHeaderArguments(given: object, keys: Record<string, keyof HeaderArguments>): HeaderArguments {
  const extra: HeaderField[] = [];
  const known = readNamed<HeaderArguments>('header()', given, keys, (key, value) => {
    const texts = value instanceof Date ? [formatExpiry(value)] : toTexts(value);
    for (const text of texts) extra.push([headerName(key), text]);
  });
  return { ...known, extra };
}

export function checkCharset(label: string): string {
  if (!TOKEN.test(label)) throw new TypeError(`${JSON.stringify(label)} is not the name of a charset`);
  return label;
}

export function charsetIn(type: string): string | undefined {
  return type.includes(';') ? /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(type)?.[1] : undefined;
}

export const isHtml = (type = ''): boolean => /^\s*(text\/html|application\/xhtml\+xml)\b/i.test(type);

/** The Content-Type, and the charset that it commits `print()` to. */
function contentType(
  response: CgiResponse,
  { type = 'text/html', charset }: HeaderArguments,
): [string, string | undefined] {
  const own = charsetIn(toText(type));
  if (own !== undefined || charset === '') return [type, own];
  // Without a label, JSON and XML are taken for UTF-8.
  const isData = !type.startsWith('text/') && /[/+](json|xml|javascript)\b/i.test(type);
  if (isData && (charset === undefined || isUtf8Label(charset))) return [type, /json/i.test(type) ? 'utf-8' : charset];
  if (!isData && !/^text\//i.test(type)) return [type, undefined];
  const label = charset ?? response.charset;
  return [`${type}; charset=${label}`, label];
}

function cookieLines(response: CgiResponse, given: Cookies | undefined): string[] {
  if (given === undefined && response.hooks === undefined) return [];
  const lines = [given].flat().map((cookie) => {
    if (cookie instanceof Cookie || typeof (cookie ?? '') === 'string') return String(cookie ?? '');
    throw new TypeError('The option cookie must be a Cookie or a string: make one with q.cookie({ name, value })');
  });
  return [...lines, ...(response.hooks?.cookies ?? []).flatMap((hook) => hook())].filter(Boolean);
}

/** A response's header, with its lines in CGI::Simple's order. */
export function buildHeader(response: CgiResponse, args: HeaderArguments): string {
  const { settings } = response.request;
  if (response.headerMade && settings.headersOnce) return '';
  if (args.charset) checkCharset(args.charset);
  const nph = args.nph === undefined ? settings.nph : isOn(args.nph);
  const status = args.status ? formatStatus(args.status) : undefined;
  const expires = response.expiresNow ? 'now' : isOn(args.expires) ? args.expires : undefined;
  const [type, charset] = contentType(response, args);
  const cookies = cookieLines(response, args.cookie);

  const fields: HeaderField[] = [];
  if (nph) fields.push(['Server', response.request.env.SERVER_SOFTWARE ?? 'cmdline']);
  if (status) fields.push(['Status', status]);
  if (args.target) fields.push(['Window-Target', toText(args.target)]);
  if (args.p3p) fields.push(['P3P', `policyref="/w3c/p3p.xml", CP="${toTexts(args.p3p).join(' ')}"`]);
  for (const cookie of cookies) fields.push(['Set-Cookie', cookie]);
  if (expires !== undefined) fields.push(['Expires', formatExpiry(expires)]);
  if (expires !== undefined || cookies.length > 0 || nph) fields.push(['Date', formatExpiry('now')]);
  if (response.pragmaNoCache || response.expiresNow) fields.push(['Pragma', 'no-cache']);
  if (args.attachment) fields.push(['Content-Disposition', formatAttachment(args.attachment)]);
  if (args.extra) fields.push(...args.extra);
  for (const field of response.hooks?.defaultHeaders ?? []) {
    if (!fields.some(([name]) => foldKey(name) === foldKey(field[0]))) fields.push(field);
  }
  if (args.location !== undefined) fields.push(['Location', percentEncode(toText(args.location), /[^\0-\x7f]+| /g)]);
  if (type !== '') fields.push(['Content-Type', type]);

  // Output that goes straight to the client is HTTP/1, whatever the server speaks.
  const protocol =
    nph && (/^HTTP\/(1\.1|[2-9])/.test(response.request.env.SERVER_PROTOCOL ?? '') ? 'HTTP/1.1' : 'HTTP/1.0');
  const block = formatHeaderBlock(fields, protocol ? `${protocol} ${status ?? '200 OK'}` : undefined);
  if (args.charset) response.charset = args.charset;
  response.type = type;
  response.declaredCharset = charset;
  response.headerMade = true;
  return (response.unprintedHeader = block);
}
