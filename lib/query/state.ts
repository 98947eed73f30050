import type { Fields } from '../codec/urlencoded';
import type { CgiError } from '../errors';
import type { Form } from '../request/form';
import type { Settings } from '../request/settings';
import { stdinListens } from '../request/stdin';
import { processVariables } from '../request/this-process';
import type { Variables } from '../request/variables';
import { type Output, standardOutput } from '../response/output';
import { scope } from './scope';

/** The key under which a Query keeps its State. */
export const STATE = Symbol('state');

/** All that one Query knows. The methods of Query are a front for it. */
export class State {
  settings: Settings;
  form: Form;
  readonly output: Output;
  /** A copy of a Query shares its uploads and leaves the closing to the original. */
  ownsUploads = true;
  /** The request was refused whole, so nothing may add to its parameters. */
  readonly refused: boolean;
  urlFields: Fields | undefined;
  queryStringAdded = false;
  cookies: Map<string, string[]> | undefined;
  pathInfo: string | undefined;
  /** Set by `charset()`. The `charset` setting goes on decoding the request. */
  charset: string | undefined;
  /** The charset of the latest header, which `print()` must keep to. */
  declaredCharset: string | undefined;
  /** The latest header until it is printed, since the body's charset doesn't apply to it. */
  unprintedHeader: string | undefined;
  headerMade = false;
  pragmaNoCache = false;
  expiresNow = false;
  boundary: string | undefined;
  cookieHooks: (() => readonly string[])[] | undefined;
  defaultHeaders: Map<string, string> | undefined;
  sendHooks: (() => Promise<void> | undefined)[] | undefined;
  #env: Variables | undefined;

  constructor(settings: Settings, form: Form, env?: Variables, output: Output = standardOutput) {
    this.settings = settings;
    this.form = form;
    this.refused = form.error !== undefined && form.error.code !== 'UPLOADS_OFF';
    this.output = output;
    this.#env = env;
  }

  /** Copying the process's variables takes longer than parsing a form, so a made-up Query does it on demand. */
  get env(): Variables {
    return (this.#env ??= scope.resident || stdinListens() === true ? {} : processVariables());
  }

  /** Records an error, and warns or throws as `onError` says. */
  report(error: CgiError): void {
    this.form.error = error;
    if (this.settings.onError === 'throw') throw error;
    if (this.settings.onError === 'warn') this.output.log(`cgi-simple: ${error.message}`);
  }
}
