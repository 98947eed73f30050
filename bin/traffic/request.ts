import { escapeByte, unescapeBytes } from '../../lib/codec/percent';
import { MalformedResponse, type ResponseHead, ResponseHeadParser } from '../../lib/codec/response-head';
import { type ByteString, type ByteVariables, encodeText } from '../client/byte-string';
import type { Header } from '../client/headers';
import type { Omitted } from './har-format';

export interface HttpResponse {
  head: ResponseHead;
  body: Buffer;
  /** A browser has decoded the body, so it is UTF-8 whatever the page says. */
  decoded?: boolean;
  /** When it was given, in milliseconds since 1970. */
  time?: number;
}

/** What a web server told a script about its URL. The path info is escaped. */
export interface ScriptUrl {
  name: string;
  pathInfo: string;
  query: string;
}

/** A request from a recording, a HAR file, an access log or a form log. */
export interface PastRequest {
  /** `site.jsonl:12`, or `site.har entry 12`. */
  place: string;
  /** In milliseconds since 1970; NaN where the file's own order is all we have. */
  started: number;
  method: string;
  /** It says where the site lived. Nothing is ever sent there. */
  origin: string;
  /** The path and the query, as the visitor sent them. */
  target: string;
  /** Only a recording knows this. */
  script?: ScriptUrl;
  headers: Header[];
  body?: Buffer;
  /** Why it can't be sent again, if it can't. */
  unsendable?: string;
  /** What is wrong in its entry of a HAR file. Only the URL is then known. */
  fault?: string;
  /** Those of `CLIENT_VARIABLES` that are known. */
  client: ByteVariables;
  /** NaN for a form log, which has none. */
  status: number;
  /** Undefined if the file has only the status. */
  response?: HttpResponse;
  /** The file has the response's head but not its body. */
  headOnly?: boolean;
  omitted: Omitted;
}

/** What a reader tells of the lines or entries that give no request. */
export interface Skipping {
  /** For those with nothing to send. `why` follows a number: "12 not GET or HEAD". A `place` is worth a warning. */
  pass(why: string, place?: string): void;
  /** For those that make no sense. */
  reject(place: string, why: string): void;
}

/** Splits the whole output of a script, or says why it is no CGI response. */
export function parseOutput(output: Buffer): HttpResponse | string {
  const parser = new ResponseHeadParser();
  try {
    return parser.push(output) ?? parser.prematureEnd().message;
  } catch (error) {
    if (error instanceof MalformedResponse) return error.message;
    throw error;
  }
}

export const escapePathBytes = (path: ByteString): string => path.replace(/[^\w/.~!$&'()*+,;=:@-]/g, escapeByte);
export const escapePath = (path: string): string => escapePathBytes(encodeText(path));

/** Escapes only what no request line may hold. */
export const escapeTarget = (target: string): string => target.replace(/[^!-~]/g, escapeByte);

export function splitTarget(target: string): [path: string, query: string] {
  const mark = target.includes('?') ? target.indexOf('?') : target.length;
  return [target.slice(0, mark), target.slice(mark + 1)];
}

/** A server refuses these or resolves them before it picks a script, so they might lead away from ours. */
export const leavesScript = (path: string): boolean => /(?:^|[/\\])\.\.?(?:[/\\]|$)|\0/.test(unescapeBytes(path));
