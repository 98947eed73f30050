// One of the scripts or URLs that records are sent to.
import { decodePath, unescapeBytes } from '../../../lib/codec/percent';
import { printable } from '../../../lib/codec/printable';
import { MalformedResponse, type ResponseHead } from '../../../lib/codec/response-head';
import type { ByteString, ByteVariables } from '../../client/byte-string';
import { type Header, headerValue, headerValues, withoutHeaders } from '../../client/headers';
import { type CgiProgram, type OutgoingRequest, ScriptFailure, send } from '../../client/send';
import type { StoredFiles } from '../../comparison/files';
import type { CaughtMail } from '../../comparison/mail';
import { intoLinks, rewriteTarget } from '../../comparison/links';
import { isValue } from '../../comparison/values';
import { withoutSecrets } from '../../recorder/omit';
import { describeError } from '../../terminal/command';
import type { Rewrite } from '../../traffic/fields';
import { placeholderFor } from '../../traffic/har-format';
import { escapeTarget, type HttpResponse, type PastRequest, splitTarget } from '../../traffic/request';
import { asReceived, knownCodings, LARGEST_BODY, renamer, rewriteText } from './arrival';
import { type Destination, findScript, isFolder } from './route';
import type { Sandbox } from './sandbox';
import { variableHint } from './server-variables';
import { rewriteValues, Substitutions } from './substitutions';
import { Tally } from './tally';
import { Browser, type Turn } from './visitors';

/** What the command line says of each request. */
export interface SideOptions {
  headers: Header[];
  env: ByteVariables;
  /** The values of the fields that the recording leaves out. */
  fill: Record<string, string>;
  timeout: number;
  /** With it, even a URL that has no path stands for one script. */
  hasScriptName: boolean;
  /** Where a program is told that it lives, if the records don't say. */
  programUrl?: URL;
  /** False if nothing is compared, so that a body may have any size. */
  keepsBody: boolean;
  /** False to leave a body as it was sent, compressed or not. */
  unpacks: boolean;
}

/** What came of one request: a response or an error. */
export interface SideResult {
  response?: HttpResponse;
  error?: string;
  /** The error is one that a web server answers with a 500. */
  isCrash?: boolean;
  /** When the exchange ended. */
  time: number;
  /** What it stored and mailed, under --data and --mail. */
  files?: StoredFiles;
  mail?: CaughtMail[];
  /** Whether the request or the response has a cookie. */
  hasCookies: boolean;
  /** The request's Cookie header. */
  sentCookies: string;
  /** Sends the same request once more. Under --data it meets the same files, and leaves no trace in them. */
  again: () => Promise<SideResult>;
  /** Goes on with the files and cookies of a result of `again`, in place of this one's. */
  replaceWith: (other: SideResult) => Promise<void>;
  /** The start of what a script wrote to standard error. */
  log: string;
  /** The URL that was asked for, as it would read at the recorded address. */
  url: URL;
  /** The values in the request, as they were recorded and as they were sent. */
  values: [recorded: string[], sent: string[]];
  /** Puts the recorded address in the place of this side's. The response has been through it. */
  inward: (bytes: ByteString) => ByteString;
}

const LONGEST_LOG = 8 * 1024;

/** These belong to the recorded connection. */
const NOT_SENT = ['host', 'cookie', 'content-length', 'transfer-encoding', 'connection', 'keep-alive', 'expect'].concat(
  ['te', 'upgrade', 'http2-settings', 'proxy-authorization', 'proxy-connection'],
);

export class Side {
  readonly label: string;
  readonly tally = new Tally();
  readonly substitutions = new Substitutions();
  readonly sandbox: Sandbox | undefined;
  readonly #destination: Destination;
  readonly #options: SideOptions;
  readonly #isFolder: boolean;
  /** Whether the destination is a server that has the recorded paths. */
  readonly #isSite: boolean;

  constructor(destination: Destination, options: SideOptions, sandbox?: Sandbox) {
    this.sandbox = sandbox;
    // A URL may hold a password.
    this.label = printable(destination instanceof URL ? destination.origin + destination.pathname : destination);
    this.#destination = destination;
    this.#options = options;
    this.#isFolder = isFolder(destination);
    this.#isSite = destination instanceof URL && destination.pathname === '/' && !options.hasScriptName;
  }

  variableHint(): string | undefined {
    return this.#destination instanceof URL
      ? undefined
      : variableHint(this.#destination, Object.keys(this.#options.env));
  }

  /** `browser` has the visitor's cookies on this side. After the last record, every file is looked at. */
  async send(recorded: PastRequest, turn: Turn, browser: Browser, isLast: boolean): Promise<SideResult> {
    const [destination, { fill, headers, programUrl }] = [this.#destination, this.#options];
    const values: SideResult['values'] = [[], []];
    const secrets = new Map<string, string>();
    const substitute: Rewrite = (name, value) => this.substitutions.get(turn.visitor.id, name, value);
    const past = rewriteValues(recorded, (name, value) => {
      const secret = Object.hasOwn(fill, name) ? fill[name] : undefined;
      if (secret === undefined || value !== placeholderFor(name)) {
        const now = isValue(value) ? substitute(name, value) : undefined;
        values[0].push(value);
        values[1].push(now ?? value);
        return now;
      }
      if (secret !== '') secrets.set(secret, value);
      return secret;
    });
    const url = new URL(past.origin + withoutSecrets(past.target, secrets));
    // Where the script lived, and where it lives on this side. A program is told that it lives where it did.
    const home = new URL(past.origin + (this.#isSite ? '' : past.script!.name));
    const there = destination instanceof URL ? destination : (programUrl ?? home);

    const request = this.#request(past, there);
    // Cookies follow the address that the script believes it has.
    const host = headerValue(headers, 'host') ?? request.url.host;
    const asked = new URL(`${url.protocol}//${host}${(destination instanceof URL ? request.url : url).pathname}`);
    const cookies = [browser.header(asked, turn), ...headerValues(headers, 'cookie')].filter(Boolean);
    request.headers = request.headers.map(([name, value]) => {
      const link = /^referer$/i.test(name) ? (rewriteTarget(value, intoLinks(substitute)) as ByteString) : value;
      return [name, /^(?:referer|origin)$/i.test(name) ? renamer(home, there)(link) : value];
    });
    request.headers.push(...withoutHeaders(headers, ['cookie']));
    if (cookies.length > 0) request.headers.push(['Cookie', cookies.join('; ') as ByteString]);

    const inward = renamer(there, home);
    const { data, mail } = this.sandbox ?? {};
    const cookiesOf = (response?: HttpResponse) => headerValues(response?.head.headers ?? [], 'set-cookie');
    const run = async (jar?: Browser): Promise<SideResult> => {
      const { response, log, ...outcome } = await this.#exchange(past, request);
      const newCookies = cookiesOf(response);
      for (const line of newCookies) jar?.store(line, asked);
      const effects = { time: Date.now(), files: await data?.collect(isLast), mail: mail?.collect() };
      const again = () => (data ? data.aside(effects.files!.changes, run) : run());
      const replaceWith = async (other: SideResult): Promise<void> => {
        await data?.exchange(effects.files!.changes, other.files!.changes);
        for (const line of cookiesOf(other.response)) browser.store(line, asked);
      };
      const hasCookies = cookies.length + newCookies.length > 0;
      const result = {
        ...outcome,
        ...effects,
        log: withoutSecrets(log, secrets),
        url,
        values,
        inward,
        hasCookies,
        sentCookies: cookies.join('; '),
        again,
        replaceWith,
      };
      if (!response || outcome.error !== undefined) return result;
      const received = this.#options.unpacks ? asReceived(response, past.method) : response;
      return { ...result, response: rewriteText(received, (bytes) => withoutSecrets(inward(bytes), secrets)) };
    };
    return run(browser);
  }

  #request({ method, target, script, headers, body }: PastRequest, there: URL): OutgoingRequest {
    const [path, query] = this.#isSite ? splitTarget(target) : [script!.pathInfo, script!.query];
    // Only the path and the query come from the file, and these two setters can change nothing else.
    const url = new URL(there);
    if (path) url.pathname = there.pathname.replace(/\/$/, '') + path;
    url.search = [there.search.slice(1), escapeTarget(query)].filter(Boolean).join('&');
    const replaced = this.#options.headers.map(([name]) => name.toLowerCase());
    if (there.username) replaced.push('authorization');
    const kept = withoutHeaders(headers, [...NOT_SENT, ...replaced]).map(([name, value]): Header => [
      name,
      /^accept-encoding$/i.test(name) ? knownCodings(value) : value,
    ]);
    return { method, url, headers: kept, body, timeout: this.#options.timeout };
  }

  /** Undefined if the destination is a URL. */
  #program({ script, target, client }: PastRequest): CgiProgram | undefined {
    if (this.#destination instanceof URL) return undefined;
    const { name, pathInfo, query } = script!;
    const file = this.#isFolder ? findScript(this.#destination, name) : this.#destination;
    if (file === undefined) throw new Error(`it has no script for ${printable(name)}`);
    // A URL would escape some of the bytes that were recorded.
    const recorded = {
      REQUEST_URI: target,
      QUERY_STRING: query,
      ...(pathInfo && { PATH_INFO: unescapeBytes(pathInfo) }),
    };
    const exact = this.#options.programUrl ? {} : (recorded as Record<string, string> as ByteVariables);
    return {
      file,
      scriptName: decodePath(name),
      env: { ...client, ...exact, ...(this.sandbox ?? this.#options).env },
      launcher: this.sandbox?.launcher,
    };
  }

  /** After an error, there may still be the start of a response. */
  async #exchange(
    past: PastRequest,
    request: OutgoingRequest,
  ): Promise<Pick<SideResult, 'response' | 'error' | 'log' | 'isCrash'>> {
    let head: ResponseHead | undefined;
    let error: string | undefined;
    let isCrash = false;
    const [body, log]: [Buffer[], Buffer[]] = [[], []];
    let [bodySize, logSize] = [0, 0];
    const [start, time] = [performance.now(), Date.now()];
    try {
      await send(request, this.#program(past), {
        head: (received) => (head = received),
        body: (chunk) => {
          if (!this.#options.keepsBody) return;
          if ((bodySize += chunk.length) > LARGEST_BODY)
            throw new Error('the body is too large to compare, over 64 MiB');
          body.push(chunk);
        },
        log(chunk) {
          if (logSize < LONGEST_LOG) log.push(chunk.subarray(0, LONGEST_LOG - logSize));
          logSize += chunk.length;
        },
      });
      this.tally.add(head!.status, performance.now() - start);
    } catch (thrown) {
      error = describeError(thrown);
      isCrash = thrown instanceof MalformedResponse || (thrown instanceof ScriptFailure && head!.status >= 500);
      this.tally.add('error');
    }
    const cut = logSize > LONGEST_LOG ? `\n… and ${logSize - LONGEST_LOG} more bytes` : '';
    return {
      response: head && { head, body: Buffer.concat(body), time },
      error,
      isCrash,
      log: Buffer.concat(log).toString() + cut,
    };
  }
}
