import { isUtf8 } from 'node:buffer';
import { parseCookies } from '../codec/cookie-header';
import type { Fields } from '../codec/urlencoded';
import { type CgiError, errorCode, refusal } from '../errors';
import { logToStderr } from '../system/descriptors';
import { addField, findFile, type Form, requireDecoder, type SentFile, tryUrlencoded } from './form';
import { scope } from './scope';
import type { Settings } from './settings';
import { stdinListens } from './stdin';
import { processVariables } from './this-process';
import { cookieHeaderOf, queryStringOf, takesBody, type Variables } from './variables';

/** What was asked: the variables, the form, and the settings that they were read with. */
export class CgiRequest {
  settings: Settings;
  readonly form: Form;
  /** A copy shares its uploads, and leaves closing them to the original. */
  isCopy = false;
  /** Set by the script, in place of PATH_INFO. */
  pathInfo: string | undefined;
  /** False once the URL's parameters were added, and for a request that was refused whole. */
  mayAddQueryString: boolean;
  /** Adds a line to the server's error log. */
  readonly log: (line: string) => void;
  #env: Variables | undefined;
  #urlFields: Fields | undefined;
  #cookies: Map<string, string[]> | undefined;

  constructor(settings: Settings, form: Form, env?: Variables, log = logToStderr) {
    this.settings = settings;
    this.form = form;
    this.mayAddQueryString = form.error === undefined || form.error.code === 'UPLOADS_OFF';
    this.log = log;
    this.#env = env;
  }

  /** Copying the process's variables takes longer than parsing a form, so a made-up Query does it on demand. */
  get env(): Variables {
    return (this.#env ??= scope.resident || stdinListens() === true ? {} : processVariables());
  }

  get files(): SentFile[] {
    return this.form.files ?? [];
  }

  get urlFields(): Fields {
    if (this.#urlFields) return this.#urlFields;
    const { fields, error } = tryUrlencoded(queryStringOf(this.env), this.settings);
    this.#urlFields = fields;
    if (error) this.report(error);
    return fields;
  }

  /** We write cookies as UTF-8 whatever the charset option says, and a Perl script beside us may not. */
  get cookies(): Map<string, string[]> {
    if (this.#cookies) return this.#cookies;
    const { charset } = this.settings;
    const other = requireDecoder(charset);
    const decode = charset === undefined ? other : (bytes: Buffer) => (isUtf8(bytes) ? bytes.toString() : other(bytes));
    return (this.#cookies = parseCookies(cookieHeaderOf(this.env), decode));
  }

  addQueryString(): void {
    if (!this.mayAddQueryString || !takesBody(this.env.REQUEST_METHOD)) return;
    this.mayAddQueryString = false;
    for (const [name, values] of this.urlFields) for (const value of values) addField(this.form.fields, name, value);
  }

  /** Gives false, and reports why, if there is no such upload or the system can't write it. */
  saveUpload(name: string | undefined, path: string): boolean {
    const upload = findFile(this.files, name)?.upload;
    try {
      upload?.saveTo(path);
    } catch (error) {
      if (!(error instanceof Error && 'syscall' in error)) throw error;
      this.report(refusal('UPLOAD_NOT_SAVED', `cannot save the upload (${errorCode(error)})`, error));
      return false;
    }
    if (!upload) this.report(this.form.error ?? refusal('UPLOAD_NOT_SAVED', 'there is no upload of that name to save'));
    return upload !== undefined;
  }

  /** Records an error, and warns or throws as `onError` says. */
  report(error: CgiError): void {
    this.form.error = error;
    if (this.settings.onError === 'throw') throw error;
    if (this.settings.onError === 'warn') this.log(`cgi-simple: ${error.message}`);
  }
}
