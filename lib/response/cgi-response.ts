import type { CgiRequest } from '../request/cgi-request';
import { type Output, standardOutput } from './output';

/** What the layers above, such as sessions, add to a response. A copy of a Query shares them. */
export interface ResponseHooks {
  cookies: (() => readonly string[])[];
  beforeSend: (() => Promise<void> | undefined)[];
  defaultHeaders: Map<string, string>;
}

/** What is being answered: where it goes, and what its header has said so far. */
export class CgiResponse {
  readonly request: CgiRequest;
  readonly output: Output;
  /** Undefined until a layer asks for `openHooks`, as most requests have none. */
  hooks: ResponseHooks | undefined;
  /** The charset of the next header. The `charset` setting goes on decoding the request. */
  charset: string;
  /** The media type of the latest header. */
  type: string | undefined;
  /** The charset of the latest header, which `print()` must keep to. */
  declaredCharset: string | undefined;
  /** The latest header until it is printed, since the body's charset doesn't apply to it. */
  unprintedHeader: string | undefined;
  headerMade = false;
  pragmaNoCache = false;
  expiresNow = false;
  boundary: string | undefined;

  constructor(request: CgiRequest, output: Output = standardOutput) {
    this.request = request;
    this.output = output;
    this.charset = request.settings.charset ?? 'utf-8';
  }

  openHooks(): ResponseHooks {
    return (this.hooks ??= { cookies: [], beforeSend: [], defaultHeaders: new Map() });
  }
}
