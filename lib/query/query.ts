import { version } from '../../package.json';
import { parseAccept, weightOf } from '../codec/accept';
import { argumentsToQuery } from '../codec/command-line';
import { splitCookies } from '../codec/cookie-header';
import { CRLF } from '../codec/header-block';
import { escapeHTML, unescapeHTML } from '../codec/html';
import { addAliases, AS_OBJECT, type Flag, isOn, toText, toTexts } from '../codec/named';
import { decodeSlice } from '../codec/percent';
import { parseKeywordlist } from '../codec/urlencoded';
import { CgiError, ScriptDied } from '../errors';
import { CgiRequest } from '../request/cgi-request';
import { closeUploads, findFile, formDecoder } from '../request/parsed-request';
import {
  accessParameter,
  type ParamOptions,
  type ParamValue,
  readParamArguments,
  storeValues,
} from '../request/parameters';
import { parseJson } from '../request/json';
import { escapeForQuery, escapeOwnQuery, formatQuery } from '../request/query-string';
import { type QueryOptions, resolveSettings } from '../request/settings';
import type { RequestSource } from '../request/streams';
import { logIfUnseen } from '../request/unseen-errors';
import type { Upload } from '../request/upload';
import { hostOf, protocolOf } from '../request/origin';
import { buildUrl, pathInfoOf, sentQuery, type UrlOptions } from '../request/url';
import { cookieHeaderOf, startedByServer, variableName } from '../request/variables';
import { liveView } from '../request/vars';
import { CgiResponse } from '../response/cgi-response';
import { readWhole } from '../response/failure';
import { Cookie, type CookieOptions, type CookieValue, readCookieOptions, type WithValue } from '../response/cookie';
import {
  buildHeader,
  checkCharset,
  type Cookies,
  HEADER_KEYS,
  type HeaderOptions,
  readHeaderArguments,
  REDIRECT_KEYS,
  type RedirectOptions,
} from '../response/headers';
import { print, type Printable } from '../response/print';
import type { SendFileOptions } from '../response/send-file';
import { delimiterOf, partHeader, pushHeader, type PushOptions } from '../response/server-push';
import { lazy } from '../system/lazy';
import { ALIASES } from './aliases';
import { preformatted, summarize } from './dump';
import { findGlobal, GLOBAL_NAMES, type GlobalName } from './globals';
import { initialResponse, REQUEST, RESPONSE } from './init';
import type { SaveOptions, SaveTarget } from './save';

const loadFetchRequest = lazy(() => require('../request/fetch-request') as typeof import('../request/fetch-request'));
const loadFormData = lazy(() => require('../request/form-data') as typeof import('../request/form-data'));
const loadSendFile = lazy(() => require('../response/send-file') as typeof import('../response/send-file'));
const loadSave = lazy(() => require('./save') as typeof import('./save'));
const loadStreams = lazy(() => require('../request/streams') as typeof import('../request/streams'));

/** What a Query can be made from, besides the request. An iterator is a reader from `readFormLog`. */
export type QueryInit =
  | string
  | Readonly<Record<string, ParamValue>>
  | ReadonlyMap<string, ParamValue>
  | URLSearchParams
  | Query
  | Iterator<Query>;

type PerlSpellings = { [Alias in keyof typeof ALIASES]: Query[(typeof ALIASES)[Alias]] };

// eslint-disable-next-line @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unsafe-declaration-merging
export interface Query extends PerlSpellings {}

/**
 * A request's parameters, uploads, cookies and variables, and the means to answer it.
 * @example
 * const q = new Query();
 * q.print(q.header('text/plain'), 'Hello, ', q.param('name') ?? 'stranger');
 */
// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging -- addAliases, below, defines the rest.
export class Query {
  /** @internal */
  readonly [REQUEST]: CgiRequest;
  /** @internal */
  readonly [RESPONSE]: CgiResponse;

  /** With no `init` it reads this CGI request, synchronously, or the command line when there is no web server. */
  constructor(init?: QueryInit, options?: QueryOptions);
  /** @internal For a request that a host or a log reader has read. */
  constructor(init: CgiResponse);
  constructor(init?: QueryInit | CgiResponse, options?: QueryOptions) {
    this[RESPONSE] = init instanceof CgiResponse ? init : initialResponse(init, options);
    const request = (this[REQUEST] = this[RESPONSE].request);
    // A copy inherits its error, which was reported once already.
    if (request.parsed.error && !request.isCopy) request.report(request.parsed.error);
  }

  /**
   * This CGI request, read with options.
   * @example const q = Query.fromEnv({ uploads: true, postMax: 5_000_000 });
   */
  static fromEnv(options?: QueryOptions): Query {
    return new this(undefined, options);
  }

  /**
   * Reads a request whose body is a stream. Dispose of the Query to close its uploads.
   * @example using q = await Query.fromRequest(request, { uploads: true });
   */
  static async fromRequest(source: RequestSource, options?: QueryOptions): Promise<Query> {
    const settings = resolveSettings(options);
    const { openRequest, readStreamRequest } = loadStreams();
    const request = openRequest(source, settings);
    const parsed = await readStreamRequest(request, settings);
    return new this(new CgiResponse(new CgiRequest(settings, parsed, request.env)));
  }

  // Parameters

  /** The names of the parameters, in the order of arrival. */
  param(): string[];
  /**
   * The first value of a parameter, or undefined. Given values, it replaces the parameter's with them first.
   * @example q.param('colour'); q.param('colour', 'red', 'green'); q.param({ name: 'colour', values: ['red'] });
   */
  param(name: string | ParamOptions, ...values: ParamValue[]): string | undefined;
  param(...args: unknown[]): string[] | string | undefined {
    const { parsed, settings } = this[REQUEST];
    if (args.length === 1 && typeof args[0] === 'string') return parsed.fields.get(args[0])?.[0];
    return accessParameter(parsed.fields, settings, args);
  }

  /** All the values of a parameter; with no name, the names. Given values, it sets them first. */
  multiParam(name?: string | ParamOptions, ...values: ParamValue[]): string[] {
    if (name === undefined) return this.param();
    const [key, given] = readParamArguments(name, values);
    return given ? this.addParam(key, given, true) : [...(this[REQUEST].parsed.fields.get(key) ?? [])];
  }

  /** The names of the parameters. */
  allParameters(): string[] {
    return this.param();
  }

  /** Adds values to a parameter, or replaces its values when `overwrite` is on. Gives all its values. */
  addParam(name: string, value: ParamValue, overwrite: Flag | string = false): string[] {
    const { parsed, settings } = this[REQUEST];
    return [...storeValues(parsed.fields, settings, toText(name), toTexts(value), isOn(overwrite))];
  }

  /** Adds values to a parameter, and gives all its values. */
  append(name: string | ParamOptions, ...values: ParamValue[]): string[] {
    const [key, given] = readParamArguments(name, values);
    return this.addParam(key, given);
  }

  /** Removes the named parameters. */
  delete(...names: (string | ParamOptions)[]): void {
    for (const name of names) this[REQUEST].parsed.fields.delete(readParamArguments(name, [])[0]);
  }

  /** Removes every parameter. */
  deleteAll(): void {
    this[REQUEST].parsed.fields.clear();
  }

  /** The parameter's own list of values: changing the list changes the Query. For an absent name, a new empty list. */
  paramFetch(name: string | ParamOptions): string[] {
    return this[REQUEST].parsed.fields.get(readParamArguments(name, [])[0]) ?? [];
  }

  /**
   * The parameters as a live object: assigning and deleting change the Query. `separator` joins repeated values.
   * @example const copy = { ...q.vars(', ') };
   */
  vars(separator = '\0'): Record<string, string> {
    return liveView(this[REQUEST].parsed.fields, separator, (name, values) => this.addParam(name, values, true));
  }

  /** The words of a query that has no `=`. Given words, it sets them first. */
  keywords(...words: ParamValue[]): string[] {
    return this.multiParam('keywords', ...words);
  }

  /** The names in the URL's query string, whatever the method. */
  urlParam(): string[];
  /** Like `param`, for the URL's query string. The two sets are independent. */
  urlParam(name: string | ParamOptions, ...values: ParamValue[]): string | undefined;
  urlParam(...args: unknown[]): string[] | string | undefined {
    return accessParameter(this[REQUEST].urlFields, this[REQUEST].settings, args);
  }

  /** All the values of a name in the URL's query string; with no name, the names. */
  multiUrlParam(name?: string): string[] {
    return name === undefined ? this.urlParam() : [...(this[REQUEST].urlFields.get(name) ?? [])];
  }

  /** Adds the URL's parameters to those of a POST, PUT or PATCH. It adds them once, and not to a refused request. */
  parseQueryString(): void {
    this[REQUEST].addQueryString();
  }

  /** The parameters as they are now, as a query string in the script's charset. */
  queryString(): string {
    return formatQuery(this[REQUEST].parsed.fields, this[REQUEST].settings);
  }

  /** The first value of a parameter as it was sent: unescaped, but not decoded, and with its NULs. */
  paramBytes(name: string): Buffer | undefined {
    return this[REQUEST].bytesOf(name);
  }

  /** The exact bytes of the body, such as a webhook signs. Empty for a multipart body: `request()` has that. */
  body(): Buffer {
    return this[REQUEST].parsed.body ?? Buffer.alloc(0);
  }

  /**
   * The body as JSON, whatever type the client gave it. Broken JSON, or a refused request, throws a CgiError.
   * @example const order = schema.parse(q.json());
   */
  json(): unknown {
    return readWhole(this[RESPONSE], parseJson);
  }

  /**
   * The parameters, with each upload as a File, for libraries that take FormData. A refused request throws a CgiError.
   * Files of over 1 MiB in total are read only on demand, so use them before the request ends. Bun reads all at once.
   * @example await fetch(backend, { method: 'POST', body: q.formData() });
   */
  formData(): FormData {
    return readWhole(this[RESPONSE], ({ parsed }) => loadFormData().toFormData(parsed));
  }

  /**
   * This request as a fetch Request, with its method, URL, headers and exact body. A refused request throws a CgiError.
   * @example handle((q) => app.fetch(q.request()));
   */
  request(): Request {
    const { signal } = this[RESPONSE].output;
    return readWhole(this[RESPONSE], (request) => loadFetchRequest().toFetchRequest(request, this, signal));
  }

  /**
   * Appends the parameters to a form log as one record. A new file is private to its owner. A failed write throws.
   * @example q.save('orders.log', { lock: true });
   */
  save(file: string | URL | number, options?: SaveOptions): void;
  /**
   * Writes the parameters to a stream as one record. The promise rejects if the write fails.
   * @example await q.save(sendmail.stdin);
   */
  save(stream: NodeJS.WritableStream): Promise<void>;
  save(target: SaveTarget, options?: SaveOptions): Promise<void> | void {
    return loadSave().saveRecord(this[REQUEST].parsed.fields, target, options);
  }

  // Uploads

  /** The names of the uploaded files. */
  upload(): string[];
  /** The upload with this field or file name. Of several, the last. */
  upload(name: string | undefined): Upload | undefined;
  /** Saves an upload. On failure it gives false and sets `cgiError()`. */
  upload(name: string | undefined, path: string): boolean;
  upload(...args: [name?: string, path?: string]): string[] | Upload | boolean | undefined {
    if (args.length === 0) return this.uploads().map((upload) => upload.filename);
    const [name, path] = args;
    if (args.length === 1) return findFile(this[REQUEST].files, name)?.upload;
    if (typeof path !== 'string') throw new TypeError('upload() needs a path to save to');
    return this[REQUEST].saveUpload(name, path);
  }

  /** All the uploads in order, or those of one field. */
  uploads(field?: string): Upload[] {
    return this[REQUEST].files.flatMap((file) =>
      field === undefined || file.field === field ? (file.upload ?? []) : [],
    );
  }

  /** The names of the files that were sent, even with uploads off. */
  uploadInfo(): string[];
  /** A file's size in bytes. */
  uploadInfo(name: string | undefined, what?: 'size'): number | undefined;
  /** The media type that the client claims for a file. */
  uploadInfo(name: string | undefined, what: 'mime'): string | undefined;
  uploadInfo(...args: [name?: string, what?: string]): string[] | number | string | undefined {
    if (args.length === 0) return this[REQUEST].files.map((file) => file.filename);
    const [name, what = 'size'] = args;
    if (!/^(size|mime)$/i.test(what)) throw new TypeError(`uploadInfo() gives 'size' or 'mime'`);
    return findFile(this[REQUEST].files, name)?.[/mime/i.test(what) ? 'type' : 'size'];
  }

  /** The names of the fields that hold files. */
  uploadFieldnames(): string[] {
    return [...new Set(this[REQUEST].files.map((file) => file.field))];
  }

  /** Closes the uploads. A CGI script's end and the hosts do it for you. */
  [Symbol.dispose](): void {
    const { parsed, isCopy } = this[REQUEST];
    if (isCopy) return;
    closeUploads(parsed);
    if (parsed.error) logIfUnseen(parsed.error);
  }

  // The request's variables

  /**
   * Any variable of this request. Unlike process.env, it is right under every host.
   * @example q.env('REQUEST_URI')
   */
  env(name: string): string | undefined {
    const { env } = this[REQUEST];
    return Object.hasOwn(env, name) ? env[name] : undefined;
  }

  /** AUTH_TYPE. */
  authType(): string | undefined {
    return this.env('AUTH_TYPE');
  }

  /** CONTENT_LENGTH as a number. */
  contentLength(): number | undefined {
    const length = this.env('CONTENT_LENGTH') ?? '';
    return /^\d+$/.test(length) ? Number(length) : undefined;
  }

  /** CONTENT_TYPE. */
  contentType(): string | undefined {
    return this.env('CONTENT_TYPE');
  }

  /** DOCUMENT_ROOT. */
  documentRoot(): string | undefined {
    return this.env('DOCUMENT_ROOT');
  }

  /** GATEWAY_INTERFACE. */
  gatewayInterface(): string | undefined {
    return this.env('GATEWAY_INTERFACE');
  }

  /** The decoded path after the script's name, or `''`. Given a path, it sets it first. */
  pathInfo(path?: string): string {
    if (path !== undefined) this[REQUEST].pathInfo = path === '' || path.startsWith('/') ? path : `/${path}`;
    return this[REQUEST].pathInfo ?? pathInfoOf(this[REQUEST].env, this[REQUEST].settings.charset);
  }

  /** PATH_TRANSLATED. */
  pathTranslated(): string | undefined {
    return this.env('PATH_TRANSLATED');
  }

  /** The Referer header. */
  referer(): string | undefined {
    return this.env('HTTP_REFERER');
  }

  /** REMOTE_ADDR, or `'127.0.0.1'`. */
  remoteAddr(): string {
    return this.env('REMOTE_ADDR') || '127.0.0.1';
  }

  /** REMOTE_HOST, REMOTE_ADDR or `'localhost'`. */
  remoteHost(): string {
    return this.env('REMOTE_HOST') || this.env('REMOTE_ADDR') || 'localhost';
  }

  /** REMOTE_IDENT. */
  remoteIdent(): string | undefined {
    return this.env('REMOTE_IDENT');
  }

  /** REMOTE_USER. nginx passes whatever name the client claims, even where it checks no password. */
  remoteUser(): string | undefined {
    return this.env('REMOTE_USER');
  }

  /** REQUEST_METHOD; undefined on the command line. */
  requestMethod(): string | undefined {
    return this.env('REQUEST_METHOD');
  }

  /** SCRIPT_NAME, or the script's file on the command line. */
  scriptName(): string {
    return this.env('SCRIPT_NAME') ?? (this.requestMethod() ? '' : (process.argv[1] ?? ''));
  }

  /** SERVER_NAME, or `'localhost'`. */
  serverName(): string {
    return this.env('SERVER_NAME') || 'localhost';
  }

  /** SERVER_PORT, or 80. */
  serverPort(): number {
    return Number(this.env('SERVER_PORT')) || 80;
  }

  /** SERVER_PROTOCOL, or `'HTTP/1.0'`. */
  serverProtocol(): string {
    return this.env('SERVER_PROTOCOL') || 'HTTP/1.0';
  }

  /** SERVER_SOFTWARE, or `'cmdline'`. */
  serverSoftware(): string {
    return this.env('SERVER_SOFTWARE') || 'cmdline';
  }

  /** The From header, REMOTE_IDENT or REMOTE_USER. The client writes the first, so never use it for access. */
  userName(): string | undefined {
    return this.env('HTTP_FROM') || this.remoteIdent() || this.remoteUser();
  }

  /** The User-Agent header. */
  userAgent(): string | undefined;
  /** Whether the User-Agent header holds this text, in any case, or matches this pattern. */
  userAgent(match: string | RegExp): boolean;
  userAgent(match?: string | RegExp): string | boolean | undefined {
    const agent = this.env('HTTP_USER_AGENT');
    if (match === undefined) return agent;
    if (agent === undefined) return false;
    return typeof match === 'string' ? agent.toLowerCase().includes(match.toLowerCase()) : agent.search(match) >= 0;
  }

  /** The host that the client asked for, without its port. */
  virtualHost(): string {
    return hostOf(this[REQUEST].env).name;
  }

  /** The media types that the client lists in its Accept header. */
  accept(): string[];
  /** How much the client wants a media type, from 0 to 1. */
  accept(type: string): number;
  accept(type?: string): string[] | number {
    const ranges = parseAccept(this.env('HTTP_ACCEPT') ?? '');
    return type === undefined ? [...ranges.keys()] : weightOf(ranges, type);
  }

  /** The names of the HTTP and HTTPS variables. */
  http(): string[];
  /**
   * A request header.
   * @example q.http('Accept-Language')
   */
  http(name: string): string | undefined;
  http(name?: string): string[] | string | undefined {
    if (name === undefined) return Object.keys(this[REQUEST].env).filter((key) => /^HTTPS?(_|$)/.test(key));
    const variable = variableName('HTTP_', name);
    // RFC 3875 4.1.18: these two headers have variables of their own.
    return (
      this.env(variable) ?? (/^HTTP_CONTENT_(TYPE|LENGTH)$/.test(variable) ? this.env(variable.slice(5)) : undefined)
    );
  }

  /** The HTTPS variable, or with a name, `HTTPS_NAME`. To ask whether the request is secure, use `protocol`. */
  https(name = 'HTTPS'): string | undefined {
    return this.env(variableName('HTTPS_', name));
  }

  /** The scheme of the request. */
  protocol(): 'http' | 'https' {
    return protocolOf(this[REQUEST].env);
  }

  /**
   * The script's URL.
   * @example q.url({ absolute: true, query: true }) // '/cgi-bin/order.cgi?item=tea'
   */
  url(options: UrlOptions = {}): string {
    return buildUrl(this[REQUEST], this, options);
  }

  /** The full URL with the path info and the parameters as they are now. */
  selfUrl(): string {
    return this.url({ path: true, query: true });
  }

  // Cookies

  /** The names of the request's cookies. */
  cookie(): string[];
  /**
   * Makes a cookie to pass to `header` or `redirect`.
   * @example q.header({ cookie: q.cookie({ name: 'id', value: '42', expires: '+1h' }) })
   */
  cookie(options: CookieOptions & WithValue): Cookie;
  /** Makes a cookie with no attributes but the path `/`. */
  cookie(name: string, value: CookieValue): Cookie;
  /** The first value of one of the request's cookies. */
  cookie(name: string | { name: string } | { '-name': string }): string | undefined;
  cookie(...args: [first?: string | CookieOptions, value?: CookieValue]): string[] | Cookie | string | undefined {
    if (args.length === 0) return [...this[REQUEST].cookies.keys()];
    if (args.length > 2) throw new TypeError(`cookie() ${AS_OBJECT}`);
    const [first, value] = args;
    if (typeof first !== 'object') {
      return args.length > 1 ? new Cookie({ name: first, value }) : this[REQUEST].cookies.get(first!)?.[0];
    }
    // The keys decide, not their values, so an undefined value is an error and not a read.
    const { name } = readCookieOptions(first);
    return Object.keys(first).length === 1 && name !== undefined ? this.cookie(name) : new Cookie(first);
  }

  /** All the values of one of the request's cookies. */
  multiCookie(name: string): string[] {
    return [...(this[REQUEST].cookies.get(name) ?? [])];
  }

  /** The Cookie header as it was sent, or `''`. */
  rawCookie(): string;
  /** One cookie's value with nothing unescaped. */
  rawCookie(name: string): string | undefined;
  rawCookie(name?: string): string | undefined {
    return name === undefined
      ? cookieHeaderOf(this[REQUEST].env)
      : splitCookies(cookieHeaderOf(this[REQUEST].env)).get(name);
  }

  // The response

  /**
   * The response's header, as text to print.
   * @example q.print(q.header({ type: 'text/csv', attachment: 'orders.csv', expires: '+1h' }))
   */
  header(options?: HeaderOptions): string;
  /** @example q.print(q.header('text/plain', 404)) */
  header(
    type: string | undefined,
    status?: number | string,
    cookie?: Cookies,
    target?: string,
    expires?: string,
  ): string;
  header(
    type?: HeaderOptions | string,
    status?: number | string,
    cookie?: Cookies,
    target?: string,
    expires?: string,
  ): string {
    if (typeof type === 'string' && type.startsWith('-')) throw new TypeError(`header() ${AS_OBJECT}`);
    const args =
      typeof type === 'object' ? readHeaderArguments(type, HEADER_KEYS) : { type, status, cookie, target, expires };
    return buildHeader(this[RESPONSE], args);
  }

  /**
   * The header of a redirect, as text to print. The default status is 302.
   * @example q.print(q.redirect({ url: '/thanks', status: 303 }))
   */
  redirect(options?: RedirectOptions): string;
  /** The second argument is a status if it is a number, and otherwise a frame, as in Perl. */
  redirect(url: string, statusOrTarget?: number | string, cookie?: Cookies): string;
  redirect(url?: RedirectOptions | string, second?: number | string, cookie?: Cookies): string {
    const args =
      typeof url === 'object'
        ? readHeaderArguments(url, REDIRECT_KEYS)
        : { location: url, cookie, ...(typeof second === 'number' ? { status: second } : { target: second }) };
    const location = escapeOwnQuery(toText(args.location || this.selfUrl()), () => this.url(), this[REQUEST].settings);
    return buildHeader(this[RESPONSE], { type: '', status: 302, ...args, location });
  }

  /** Whether headers say `Pragma: no-cache`. Given a flag, it sets that first. */
  cache(on?: Flag): boolean {
    return on === undefined ? this[RESPONSE].pragmaNoCache : (this[RESPONSE].pragmaNoCache = isOn(on));
  }

  /** Whether headers say `Pragma: no-cache` and expire at once. Given a flag, it sets that first. */
  noCache(on?: Flag): boolean {
    return on === undefined ? this[RESPONSE].expiresNow : (this[RESPONSE].expiresNow = isOn(on));
  }

  /** Whether headers start with an HTTP status line. Given a flag, it sets that first. */
  nph(on?: Flag): boolean {
    const request = this[REQUEST];
    if (on !== undefined) request.settings = { ...request.settings, nph: isOn(on) };
    return request.settings.nph;
  }

  /** The charset that the next header declares. Given a name, it sets that first. */
  charset(name?: string): string {
    if (name !== undefined) this[RESPONSE].charset = checkCharset(name);
    return this[RESPONSE].charset;
  }

  /** The end of a header line. */
  crlf(): string {
    return CRLF;
  }

  /** The header of a server push, up to its first boundary. */
  multipartInit(options: PushOptions | string = {}): string {
    return pushHeader(this[RESPONSE], typeof options === 'string' ? { boundary: options } : options);
  }

  /** The header of the next part of a server push. The default type is `text/html`. */
  multipartStart(options: HeaderOptions | string = {}): string {
    return partHeader(this[RESPONSE], typeof options === 'string' ? { type: options } : options);
  }

  /** The end of a part that another will follow. */
  multipartEnd(): string {
    return delimiterOf(this[RESPONSE]) + CRLF;
  }

  /** The end of the last part. */
  multipartFinal(): string {
    return `${delimiterOf(this[RESPONSE])}--${CRLF}`;
  }

  /**
   * Writes to the response: bytes as they are, and text in the charset that the header declared. A character that it
   * lacks becomes a numeric reference in HTML, and elsewhere throws. Gives false once the client has gone.
   */
  print(...items: Printable[]): boolean {
    return print(this[RESPONSE], items);
  }

  /**
   * Prints a whole response: a header, and the value as JSON. Gives false once the client has gone.
   * @example q.sendJson({ id: 7 }, { status: 201 });
   */
  sendJson(value: unknown, options: HeaderOptions = {}): boolean {
    const text = JSON.stringify(value) as string | undefined;
    if (text === undefined) throw new TypeError(`sendJson() cannot write ${typeof value} as JSON`);
    if (value instanceof Promise) throw new TypeError('sendJson() was given a Promise: await it');
    return this.print(
      buildHeader(this[RESPONSE], { type: 'application/json', ...readHeaderArguments(options, HEADER_KEYS) }),
      text,
    );
  }

  /**
   * Sends a file as the whole response, or a range of it, or 304, or 404. Gives false once the client has gone.
   * A request for several ranges gets the whole file. So does a method other than GET and HEAD, or your own `status`.
   * @example await q.sendFile(q.pathInfo(), { root: '/srv/shop/downloads' });
   */
  async sendFile(path: string | URL | undefined, options: SendFileOptions = {}): Promise<boolean> {
    return loadSendFile().sendFile(this[RESPONSE], path, options);
  }

  /**
   * Sends what was printed, and waits until the client is ready for more. Gives false once the client has gone.
   * @example for (const row of rows) { q.print(row); if (!(await q.flush())) break; }
   */
  flush(): Promise<boolean> {
    return this[RESPONSE].output.flush();
  }

  // Errors, settings, text and debugging

  /**
   * Why the request was refused, or undefined. It starts with a status. Given a message, it sets the error first.
   * @example if (q.cgiError()?.startsWith('413')) q.print(q.header({ status: 413 }), 'Choose a smaller picture.');
   */
  cgiError(message?: string): string | undefined {
    if (message) this[REQUEST].report(new CgiError('SCRIPT', message));
    return this[REQUEST].seeError()?.message;
  }

  /** The names of Perl's package variables. */
  globals(): GlobalName[];
  /** One of Perl's package variables, for this Query. Given a value, it sets it first. The body is already read. */
  globals(name: GlobalName, value?: number | boolean): number;
  globals(name?: GlobalName, value?: number | boolean): GlobalName[] | number {
    if (name === undefined) return [...GLOBAL_NAMES];
    const request = this[REQUEST];
    if (value !== undefined) request.settings = resolveSettings(findGlobal(name).set(value), request.settings);
    return findGlobal(name).get(request.settings);
  }

  /** The version of this package. */
  version(): string {
    return version;
  }

  /** Escapes text for an element or a quoted attribute, and its line breaks too if asked. */
  escapeHTML(text: string | number | null | undefined, newlinesToo?: Flag): string {
    return escapeHTML(text, newlinesToo);
  }

  /** Undoes `escapeHTML`. */
  unescapeHTML(text: string | null | undefined): string {
    return unescapeHTML(text);
  }

  /** Escapes text for a query string, in the charset that this script reads. */
  urlEncode(text: string | number | null | undefined): string {
    return escapeForQuery(String(text ?? ''), this[REQUEST].settings);
  }

  /** Decodes `+` and `%XX` escapes, as the script's parameters are decoded. */
  urlDecode(text: string | null | undefined): string {
    return text == null ? '' : decodeSlice(text, 0, text.length, formDecoder(this[REQUEST].settings.charset));
  }

  /** Splits and decodes a list of keywords. */
  parseKeywordlist(text: string | null | undefined): string[] {
    return parseKeywordlist(text);
  }

  /** The command line's arguments as a query string; `''` under a web server. */
  readFromCmdline(): string {
    return startedByServer(this[REQUEST].env) ? '' : argumentsToQuery(process.argv.slice(2));
  }

  /** The parameters, files and error as escaped HTML, followed by any other values. */
  dump(...others: unknown[]): string {
    return preformatted([this, ...others]);
  }

  /** @internal What console.log shows. The variables are left out, as they hold cookies and passwords. */
  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return summarize(this[REQUEST].parsed);
  }

  // The routines of cgi-lib.pl 2.18

  /** The parameters as `vars()` gives them, in place of Perl's `%in`. Given an object, it copies them into it too. */
  readParse(into?: Record<string, string>): Record<string, string> {
    const vars = this.vars();
    if (into) Object.defineProperties(into, Object.getOwnPropertyDescriptors(vars));
    return vars;
  }

  /** Splits a value of `readParse()` into its repeated values. */
  splitParam(packed: string | undefined): string[] {
    return packed ? packed.split('\0') : [];
  }

  /** Whether the method is GET. */
  methGet(): boolean {
    return this.requestMethod() === 'GET';
  }

  /** Whether the method is POST. */
  methPost(): boolean {
    return this.requestMethod() === 'POST';
  }

  /** The script's URL. */
  myBaseUrl(): string {
    return this.url();
  }

  /** The script's URL with the path info and the query string that was sent. */
  myFullUrl(): string {
    const query = sentQuery(this[REQUEST]);
    return this.url({ path: true }) + (query ? `?${query}` : '');
  }

  /** The default header. Despite its name it prints nothing. */
  printHeader(): string {
    return this.header();
  }

  /** The start of a page with this title and heading. */
  htmlTop(title: string): string {
    const text = escapeHTML(title);
    return `<html>\n<head>\n<title>${text}</title>\n</head>\n<body>\n<h1>${text}</h1>\n`;
  }

  /** The end of a page. */
  htmlBot(): string {
    return '</body>\n</html>\n';
  }

  /** An object, by default the parameters, as escaped HTML. */
  printVariables(variables: Readonly<Record<string, unknown>> = this.vars()): string {
    return preformatted([{ ...variables }]);
  }

  /** The request's variables as escaped HTML. They may hold secrets. */
  printEnv(): string {
    return this.printVariables(this[REQUEST].env);
  }

  /** Prints a whole page with a title and a paragraph for each message. It is cgi-lib.pl's `CgiError`. */
  cgiErrorPage(title = `Error: the script ${this.url()} failed`, ...messages: string[]): void {
    const paragraphs = messages.map((message) => `<p>${escapeHTML(message)}</p>\n`).join('');
    this.print(this[RESPONSE].headerMade ? '' : this.header(), this.htmlTop(title), paragraphs, this.htmlBot());
  }

  /** Prints the page of `cgiErrorPage`, and throws. */
  cgiDie(title?: string, ...messages: string[]): never {
    this.cgiErrorPage(title, ...messages);
    throw new ScriptDied([title ?? 'Died', ...messages].join(': '));
  }
}

addAliases(Query.prototype, ALIASES);
