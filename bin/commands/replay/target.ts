import type { HeaderField } from '../../../lib/codec/header-block';
import { printable } from '../../../lib/codec/printable';
import type { ResponseHead } from '../../../lib/codec/response-head';
import { type Fields, formatPairs } from '../../../lib/codec/urlencoded';
import { URLENCODED } from '../../../lib/request/media-type';
import { takesBody } from '../../../lib/request/variables';
import { describeError, UsageError } from '../../terminal/command';
import { askScript, askUrl, escapePath, type Receiver, type Request, type Script } from '../../client/send';
import { withType } from '../../client/request-flags';
import type { Answer } from './compare';
import { formatDuration } from './progress';

/** What all the requests of a replay share. */
export interface Sending {
  method: string;
  headers: HeaderField[];
  pathInfo: string;
  timeout: number;
  /** Whether bodies are kept, for comparing. */
  keepBodies: boolean;
}

/** What came of one request. With an `error`, the answer is missing or can't be trusted. */
export interface Result {
  answer: Answer | undefined;
  error: string | undefined;
  /** The start of what a script wrote to standard error. */
  log: string;
}

const LARGEST_BODY = 64 * 1024 * 1024;
const LONGEST_LOG = 8 * 1024;

export const isUrl = (text: string): boolean => /^https?:\/\//i.test(text);

export function parseUrl(text: string): URL {
  if (isUrl(text) && URL.canParse(text)) return new URL(text);
  throw new UsageError(`"${text}" is not an http or https URL`);
}

/** A script or a URL that records go to, with the tally of its answers. */
export class Target {
  readonly label: string;
  readonly url: URL;
  readonly #script: Script | undefined;
  readonly #sending: Sending;
  readonly #statuses = new Map<string, number>();
  readonly #times: number[] = [];

  constructor(url: URL, script: Script | undefined, sending: Sending) {
    // A URL may hold a password.
    this.label = printable(script?.file ?? url.origin + url.pathname);
    this.url = url;
    this.#script = script;
    this.#sending = sending;
  }

  requestFor(fields: Fields): Request {
    const { method, headers, pathInfo, timeout } = this.#sending;
    const form = formatPairs(fields).join('&');
    const url = new URL(this.url);
    if (pathInfo) url.pathname = url.pathname.replace(/\/$/, '') + escapePath(pathInfo);
    if (takesBody(method))
      return { method, url, headers: withType(headers, URLENCODED), body: Buffer.from(form), timeout };
    url.search = [url.search.slice(1), form].filter(Boolean).join('&');
    return { method, url, headers, body: undefined, timeout };
  }

  async send(fields: Fields): Promise<Result> {
    let head: ResponseHead | undefined;
    let error: string | undefined;
    const [body, log]: [Buffer[], Buffer[]] = [[], []];
    let [bodySize, logSize] = [0, 0];
    const receiver: Receiver = {
      head: (received) => (head = received),
      body: (chunk) => {
        if (!this.#sending.keepBodies) return;
        if ((bodySize += chunk.length) > LARGEST_BODY) throw new Error('the body is too large to compare, over 64 MiB');
        body.push(chunk);
      },
      log(chunk) {
        if (logSize < LONGEST_LOG) log.push(chunk.subarray(0, LONGEST_LOG - logSize));
        logSize += chunk.length;
      },
    };
    const request = this.requestFor(fields);
    const start = performance.now();
    try {
      await (this.#script ? askScript(this.#script, request, receiver) : askUrl(request, receiver));
      this.#times.push(performance.now() - start);
    } catch (thrown) {
      error = describeError(thrown);
    }
    const status = error === undefined ? String(head!.status) : 'error';
    this.#statuses.set(status, (this.#statuses.get(status) ?? 0) + 1);
    const cut = logSize > LONGEST_LOG ? `\n… and ${logSize - LONGEST_LOG} more bytes` : '';
    return { answer: head && { head, body: Buffer.concat(body) }, error, log: Buffer.concat(log).toString() + cut };
  }

  /** `200 × 41, 422 × 2; median 21 ms, 95% within 30 ms, slowest 48 ms` */
  summary(): string {
    const statuses = [...this.#statuses].sort().map(([status, count]) => `${status} × ${count}`);
    if (this.#times.length === 0) return statuses.join(', ');
    const times = Float64Array.from(this.#times).sort();
    const at = (share: number): string => formatDuration(times[Math.ceil(share * times.length) - 1]!);
    return `${statuses.join(', ')}; median ${at(0.5)}, 95% within ${at(0.95)}, slowest ${at(1)}`;
  }
}
