import { utf8Or } from '../codec/charset';
import { parseCookies } from '../codec/cookie-header';
import type { Fields } from '../codec/urlencoded';
import { type CgiError, errorCode, refusal } from '../errors';
import { logToStderr } from '../system/descriptors';
import { addField, findFile, type ParsedRequest, type SentFile, sentBytes, tryUrlencoded } from './parsed-request';
import { scope } from './scope';
import { loadProxies, type Settings } from './settings';
import { stdinListens } from './stdin';
import { processVariables } from './this-process';
import { logRefusal, logUnlessSeen, markSeen } from './unseen-errors';
import { cookieHeaderOf, queryStringOf, takesBody, type Variables } from './variables';

/** The script set the first of these itself, and was told of the second. */
const isOfRequest = ({ code }: CgiError): boolean => code !== 'SCRIPT' && code !== 'UPLOAD_NOT_SAVED';

/** What was asked: the variables, the form, and the settings that they were read with. */
export class CgiRequest {
  settings: Settings;
  readonly parsed: ParsedRequest;
  /** Why the form was not read whole. `form.error` is the latest error, which may be the script's own. */
  readonly refusal: CgiError | undefined;
  /** A copy shares its uploads, and leaves closing them to the original. */
  isCopy = false;
  /** Set by the script, in place of PATH_INFO. */
  pathInfo: string | undefined;
  /** False once the URL's parameters were added, and for a request that was refused whole. */
  mayAddQueryString: boolean;
  /** Adds a line to the server's error log. */
  readonly log: (line: string) => void;
  #env: Variables | undefined;
  #parsedUrl: ParsedRequest | undefined;
  #cookies: Map<string, string[]> | undefined;

  constructor(settings: Settings, parsed: ParsedRequest, env?: Variables, log = logToStderr) {
    this.settings = settings;
    this.parsed = parsed;
    this.refusal = parsed.error && isOfRequest(parsed.error) ? parsed.error : undefined;
    this.mayAddQueryString = parsed.error === undefined || parsed.error.code === 'UPLOADS_OFF';
    this.log = log;
    this.#env = env && this.#direct(env);
  }

  /** Copying the process's variables takes longer than parsing a form, so a made-up Query does it on demand. */
  get env(): Variables {
    return (this.#env ??=
      scope.resident || stdinListens() === true ? {} : this.#direct(processVariables(this.settings.charset)));
  }

  get files(): SentFile[] {
    return this.parsed.files ?? [];
  }

  get urlFields(): Fields {
    if (this.#parsedUrl) return this.#parsedUrl.fields;
    const parsed = tryUrlencoded(queryStringOf(this.env), this.settings);
    this.#parsedUrl = parsed;
    if (parsed.error) this.report(parsed.error);
    return parsed.fields;
  }

  get cookies(): Map<string, string[]> {
    return (this.#cookies ??= parseCookies(cookieHeaderOf(this.env), utf8Or(this.settings.charset)));
  }

  addQueryString(): void {
    if (!this.mayAddQueryString || !takesBody(this.env.REQUEST_METHOD)) return;
    this.mayAddQueryString = false;
    for (const [name, values] of this.urlFields) for (const value of values) addField(this.parsed.fields, name, value);
    this.parsed.sent = [...(this.parsed.sent ?? []), ...(this.#parsedUrl!.sent ?? [])];
  }

  /** A value that no client sent, but the script or a form log, counts as UTF-8. */
  bytesOf(name: string): Buffer | undefined {
    const text = this.parsed.fields.get(name)?.[0];
    return sentBytes(this.parsed, name, this.settings) ?? (text === undefined ? undefined : Buffer.from(text));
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
    if (!upload)
      this.report(this.parsed.error ?? refusal('UPLOAD_NOT_SAVED', 'there is no upload of that name to save'));
    return upload !== undefined;
  }

  /** Records an error, and warns or throws as `onError` says. */
  report(error: CgiError): void {
    this.parsed.error = error;
    const { onError } = this.settings;
    if (onError === 'throw') throw error;
    // Only the log may name the path that the system could not write.
    if (onError === 'warn' || (error.status >= 500 && error.cause)) this.logRefusal(error);
    else if (onError === undefined && isOfRequest(error)) logUnlessSeen(error, this.log);
  }

  /** Writes a refusal with its advice to the error log, once, unless `onError` is 'silent'. */
  logRefusal(error: CgiError): void {
    if (this.settings.onError !== 'silent') logRefusal(error, (text) => this.log(`cgi-simple: ${text}`));
  }

  /** The error, which from now on is the script's to handle. */
  seeError(): CgiError | undefined {
    if (this.parsed.error) markSeen(this.parsed.error);
    return this.parsed.error;
  }

  #direct(env: Variables): Variables {
    const { trustProxy } = this.settings;
    return trustProxy ? loadProxies().withoutProxies(env, trustProxy) : env;
  }
}
