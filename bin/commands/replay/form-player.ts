// Sends the records of a form log. Each stands alone: there are no cookies, and no recorded responses.
import type { HeaderField } from '../../../lib/codec/header-block';
import { decodePath } from '../../../lib/codec/percent';
import { type Fields, formatPairs } from '../../../lib/codec/urlencoded';
import { URLENCODED } from '../../../lib/request/media-type';
import { takesBody } from '../../../lib/request/variables';
import { withType } from '../../client/request-flags';
import { defaultScriptName, escapePath, type Request, type Script } from '../../client/send';
import type { CompareOptions } from '../../comparison/bytes';
import { Judge } from '../../comparison/judge';
import { readPage } from '../../comparison/page';
import { keyOf } from '../../comparison/values';
import type { LogRecord } from '../../form-logs/input';
import type { Answer } from '../../traffic/request';
import { asReceived, changeText, renamer } from './arrival';
import { differences } from './compare';
import { answerOf, failsAbove, Mentions, type Outcome, type Player } from './player';
import type { Destination } from './route';
import { type Result, Target } from './target';

/** What all the requests share. */
export interface Sending {
  method: string;
  headers: HeaderField[];
  env: Record<string, string>;
  pathInfo: string;
  timeout: number;
}

export interface Comparing extends Omit<CompareOptions, 'urls'> {
  semantic: boolean;
}

const LIMITS =
  'A form log has no methods, paths, cookies or files, so no session, token, upload or other page was exercised. ' +
  'To prove a port, see cgi-simple record.';

export class FormPlayer implements Player<LogRecord> {
  readonly targets: Target[];
  readonly compares: boolean;
  readonly isFormLog = true;
  readonly #urls: URL[];
  readonly #scripts: (Script | undefined)[];
  readonly #sending: Sending;
  readonly #comparing: Comparing;
  readonly #mentions = new Mentions();
  readonly #judge = new Judge(true, this.#mentions.add);
  readonly #start = Date.now();

  /** A script is told that it lives where the other one does, so that the links in their pages agree. */
  constructor(destinations: Destination[], sending: Sending, comparing: Comparing) {
    const known = destinations.find((place) => place instanceof URL);
    const home = known ?? new URL(escapePath(defaultScriptName(destinations[0] as string)), 'http://localhost');
    const scriptName = decodePath(home.pathname).replace(/\/$/, '');
    this.targets = destinations.map((place) => new Target(place));
    this.compares = destinations.length > 1;
    this.#urls = destinations.map((place) => (place instanceof URL ? place : home));
    this.#scripts = destinations.map((file) =>
      file instanceof URL ? undefined : { file, scriptName, env: sending.env },
    );
    this.#sending = sending;
    this.#comparing = comparing;
  }

  requestFor(fields: Fields, side = 0): Request {
    const { method, headers, pathInfo, timeout } = this.#sending;
    const form = formatPairs(fields).join('&');
    const url = new URL(this.#urls[side]!);
    if (pathInfo) url.pathname = url.pathname.replace(/\/$/, '') + escapePath(pathInfo);
    if (takesBody(method))
      return { method, url, headers: withType(headers, URLENCODED), body: Buffer.from(form), timeout };
    url.search = [url.search.slice(1), form].filter(Boolean).join('&');
    return { method, url, headers, body: undefined, timeout };
  }

  async play({ fields }: LogRecord): Promise<Outcome> {
    const results: Result[] = [];
    // One after the other, as the two may share files.
    for (const [side, target] of this.targets.entries()) {
      results.push(await target.send(this.requestFor(fields, side), this.#scripts[side], this.compares));
    }
    const [first, second] = results.map(answerOf);
    // When comparing, a form that both refuse is agreement.
    const failed = failsAbove(this.compares ? 499 : 399, results);
    return { results, failed, diff: first && second ? this.#compare(first, second, fields) : [] };
  }

  notes(): string[] {
    return this.compares ? [...this.#mentions.list(), LIMITS] : [];
  }

  #compare(first: Answer, second: Answer, fields: Fields): string[] {
    const options = { ...this.#comparing, urls: this.#urls };
    if (!options.semantic) return differences(first, second, options);
    const { method, url } = this.requestFor(fields);
    const [reference, port] = [first, second].map((answer, side) => {
      const local = changeText(asReceived(answer, method), renamer(this.#urls[side]!, this.#urls[0]!));
      return { page: readPage(local, url), sent: [], start: this.#start };
    });
    const typed = new Set([...fields].flatMap(([name, values]) => values.map((value) => keyOf({ name, value }))));
    const sent = (handout: { name: string; value: string }) => ({
      ever: typed.has(keyOf(handout)),
      already: typed.has(keyOf(handout)),
    });
    return this.#judge.compare(
      reference!,
      port!,
      { sent, varies: () => undefined, afterWrite: takesBody(method) },
      options,
    );
  }
}
