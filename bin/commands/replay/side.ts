// One of the scripts or URLs that recorded requests are sent to.
import type { HeaderField } from '../../../lib/codec/header-block';
import { decodePath, unescapeBytes } from '../../../lib/codec/percent';
import { printable } from '../../../lib/codec/printable';
import { headerValue, headerValues, withoutHeaders } from '../../client/headers';
import type { Request, Script } from '../../client/send';
import { changeTarget, intoLinks } from '../../comparison/links';
import { isValue } from '../../comparison/values';
import { withoutSecrets } from '../../recorder/omit';
import type { Change } from '../../traffic/fields';
import { placeholderFor } from '../../traffic/har-format';
import { escapeTarget, type PastRequest, splitTarget } from '../../traffic/request';
import { asReceived, changeText, knownCodings, renamer } from './arrival';
import { type Destination, findScript, isFolder } from './route';
import { changeValues, Substitutions } from './substitutions';
import { type Result, Target } from './target';
import { Browser, type Turn } from './visitors';

/** What the command line adds to each request. */
export interface Additions {
  headers: HeaderField[];
  env: Record<string, string>;
  /** The values of the fields that the recording leaves out. */
  fill: Record<string, string>;
  timeout: number;
  /** With it, even a URL that has no path stands for one script. */
  hasScriptName: boolean;
}

export interface Sent extends Result {
  /** The URL that was asked for, as it would read at the recorded address. */
  url: URL;
  /** The values in the request, as they were recorded and as they were sent. */
  values: [recorded: string[], sent: string[]];
}

/** These belong to the recorded connection. */
const NOT_SENT = ['host', 'cookie', 'content-length', 'transfer-encoding', 'connection', 'keep-alive', 'expect'].concat(
  ['te', 'upgrade', 'http2-settings', 'proxy-authorization', 'proxy-connection'],
);

export class Side {
  readonly target: Target;
  readonly substitutions = new Substitutions();
  readonly #destination: Destination;
  readonly #index: number;
  readonly #additions: Additions;
  readonly #isFolder: boolean;
  /** Whether the destination is a server that has the recorded paths. */
  readonly #isSite: boolean;

  constructor(destination: Destination, index: number, additions: Additions) {
    this.target = new Target(destination);
    this.#destination = destination;
    this.#index = index;
    this.#additions = additions;
    this.#isFolder = isFolder(destination);
    this.#isSite = destination instanceof URL && destination.pathname === '/' && !additions.hasScriptName;
  }

  async send(recorded: PastRequest, turn: Turn): Promise<Sent> {
    const { visitor } = turn;
    const values: Sent['values'] = [[], []];
    const secrets = new Map<string, string>();
    const change: Change = (name, value) => {
      const secret = Object.hasOwn(this.#additions.fill, name) ? this.#additions.fill[name] : undefined;
      if (secret === undefined || value !== placeholderFor(name)) {
        const now = isValue(value) ? this.substitutions.get(visitor.id, name, value) : undefined;
        values[0].push(value);
        values[1].push(now ?? value);
        return now;
      }
      if (secret !== '') secrets.set(secret, value);
      return secret;
    };
    const past = changeValues(recorded, change);
    const hide = (text: string): string => withoutSecrets(text, secrets);
    const url = new URL(past.origin + hide(past.target));
    const [home, there] = this.#addresses(past);

    const [destination, browser] = [this.#destination, (visitor.browsers[this.#index] ??= new Browser())];
    const request = this.#request(past, there);
    // Cookies follow the address that the script believes it has.
    const host = headerValue(this.#additions.headers, 'host') ?? request.url.host;
    const asked = new URL(
      `${url.protocol}//${host}${destination instanceof URL ? request.url.pathname : url.pathname}`,
    );
    const cookies = [browser.header(asked, turn), ...headerValues(this.#additions.headers, 'cookie')].filter(Boolean);
    const outward = renamer(home, there);
    const substitute: Change = (name, value) => this.substitutions.get(visitor.id, name, value);
    request.headers = request.headers.map(([name, value]) => {
      if (/^referer$/i.test(name)) return [name, outward(changeTarget(value, intoLinks(substitute)))];
      return [name, /^origin$/i.test(name) ? outward(value) : value];
    });
    request.headers.push(...withoutHeaders(this.#additions.headers, ['cookie']));
    if (cookies.length > 0) request.headers.push(['Cookie', cookies.join('; ')]);

    const file = this.#isFolder ? findScript(destination as string, past.script!.name) : destination;
    if (file === undefined) {
      return { ...this.target.fail(`it has no script for ${printable(past.script!.name)}`), url, values };
    }
    const result = await this.target.send(request, file instanceof URL ? undefined : this.#script(file, past, request));
    for (const line of headerValues(result.answer?.head.headers ?? [], 'set-cookie')) browser.store(line, asked);
    const inward = renamer(there, home);
    const answer = result.answer && changeText(asReceived(result.answer, past.method), (text) => hide(inward(text)));
    return { ...result, answer, log: hide(result.log), url, values };
  }

  /** Where the script lived, and where it lives on this side. A program is told that it lives where it did. */
  #addresses({ origin, script }: PastRequest): [URL, URL] {
    const destination = this.#destination;
    const home = new URL(origin + (this.#isSite ? '' : script!.name));
    return [home, destination instanceof URL ? destination : home];
  }

  #request({ method, target, script, headers, body }: PastRequest, there: URL): Request {
    const [path, query] = this.#isSite ? splitTarget(target) : [script!.pathInfo, script!.query];
    // Only the path and the query come from the file, and these two setters can change nothing else.
    const url = new URL(there);
    if (path) url.pathname = there.pathname.replace(/\/$/, '') + path;
    url.search = [there.search.slice(1), escapeTarget(query)].filter(Boolean).join('&');
    const replaced = this.#additions.headers.map(([name]) => name.toLowerCase());
    if (there.username) replaced.push('authorization');
    const kept = withoutHeaders(headers, [...NOT_SENT, ...replaced]).map(([name, value]): HeaderField => [
      name,
      /^accept-encoding$/i.test(name) ? knownCodings(value) : value,
    ]);
    return { method, url, headers: kept, body, timeout: this.#additions.timeout };
  }

  #script(file: string, { script, target, client }: PastRequest, { headers }: Request): Script {
    const { name, pathInfo, query } = script!;
    const cookie = headerValue(headers, 'cookie');
    const bytes: Record<string, string> = {
      ...client,
      REQUEST_URI: target,
      QUERY_STRING: query,
      ...(pathInfo && { PATH_INFO: unescapeBytes(pathInfo) }),
      ...(cookie && { HTTP_COOKIE: cookie }),
    };
    return { file, scriptName: decodePath(name), env: this.#additions.env, bytes };
  }
}
