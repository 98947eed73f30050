import { printable } from '../../../lib/codec/printable';
import type { ResponseHead } from '../../../lib/codec/response-head';
import { askScript, askUrl, type Receiver, type Request, type Script } from '../../client/send';
import { describeError, UsageError } from '../../terminal/command';
import type { Answer } from '../../traffic/request';
import { formatDuration } from './progress';
import type { Destination } from './route';

/** What came of one request. With an `error`, the answer is missing or can't be trusted. */
export interface Result {
  answer: Answer | undefined;
  error: string | undefined;
  /** The start of what a script wrote to standard error. */
  log: string;
}

export const LARGEST_BODY = 64 * 1024 * 1024;
const LONGEST_LOG = 8 * 1024;

export const isUrl = (text: string): boolean => /^https?:\/\//i.test(text);

export function parseUrl(text: string): URL {
  if (isUrl(text) && URL.canParse(text)) return new URL(text);
  throw new UsageError(`"${text}" is not an http or https URL`);
}

/** A script or a URL that records go to, with the tally of its answers. */
export class Target {
  readonly label: string;
  readonly #statuses = new Map<string, number>();
  readonly #times: number[] = [];

  constructor(destination: Destination) {
    // A URL may hold a password.
    this.label = printable(destination instanceof URL ? destination.origin + destination.pathname : destination);
  }

  /** With no script, the request goes to its URL. */
  async send(request: Request, script: Script | undefined, keepBody = true): Promise<Result> {
    let head: ResponseHead | undefined;
    let error: string | undefined;
    const [body, log]: [Buffer[], Buffer[]] = [[], []];
    let [bodySize, logSize] = [0, 0];
    const receiver: Receiver = {
      head: (received) => (head = received),
      body: (chunk) => {
        if (!keepBody) return;
        if ((bodySize += chunk.length) > LARGEST_BODY) throw new Error('the body is too large to compare, over 64 MiB');
        body.push(chunk);
      },
      log(chunk) {
        if (logSize < LONGEST_LOG) log.push(chunk.subarray(0, LONGEST_LOG - logSize));
        logSize += chunk.length;
      },
    };
    const [start, time] = [performance.now(), Date.now()];
    try {
      await (script ? askScript(script, request, receiver) : askUrl(request, receiver));
      this.#times.push(performance.now() - start);
    } catch (thrown) {
      error = describeError(thrown);
    }
    this.#count(error === undefined ? String(head!.status) : 'error');
    const cut = logSize > LONGEST_LOG ? `\n… and ${logSize - LONGEST_LOG} more bytes` : '';
    return {
      answer: head && { head, body: Buffer.concat(body), time },
      error,
      log: Buffer.concat(log).toString() + cut,
    };
  }

  /** For a request that can't be sent. */
  fail(error: string): Result {
    this.#count('error');
    return { answer: undefined, error, log: '' };
  }

  #count(status: string): void {
    this.#statuses.set(status, (this.#statuses.get(status) ?? 0) + 1);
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
