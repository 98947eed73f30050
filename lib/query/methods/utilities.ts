import { version } from '../../../package.json';
import { argumentsToQuery } from '../../codec/command-line';
import { escapeHTML, unescapeHTML } from '../../codec/html';
import type { Flag } from '../../codec/named';
import { urlDecode, urlEncode } from '../../codec/percent';
import { parseKeywordlist } from '../../codec/urlencoded';
import { CgiError } from '../../errors';
import { resolveSettings } from '../../request/settings';
import { startedByServer } from '../../request/variables';
import { findGlobal, GLOBAL_NAMES, type GlobalName } from '../globals';
import { STATE } from '../state';
import { ResponseMethods } from './response';

/** Values as escaped text for a page. */
export function preformatted(values: unknown[]): string {
  const { inspect } = require('node:util') as typeof import('node:util');
  const whole = { depth: 6, maxArrayLength: null, maxStringLength: null };
  return `<pre>${escapeHTML(values.map((value) => inspect(value, whole)).join('\n'))}</pre>`;
}

/** The methods of Query for errors, settings, text and debugging. */
export class UtilityMethods extends ResponseMethods {
  /**
   * Why the request was refused, or undefined. It starts with a status. Given a message, it sets the error first.
   * @example if (q.cgiError()) q.print(q.header({ status: q.cgiError() }), q.cgiError());
   */
  cgiError(message?: string): string | undefined {
    if (message) this[STATE].report(new CgiError('SCRIPT', message));
    return this[STATE].form.error?.message;
  }

  /** The names of Perl's package variables. */
  globals(): GlobalName[];
  /** One of Perl's package variables, for this Query. Given a value, it sets it first. The body is already read. */
  globals(name: GlobalName, value?: number | boolean): number;
  globals(name?: GlobalName, value?: number | boolean): GlobalName[] | number {
    if (name === undefined) return [...GLOBAL_NAMES];
    const state = this[STATE];
    if (value !== undefined) state.settings = resolveSettings(findGlobal(name).set(value), state.settings);
    return findGlobal(name).get(state.settings);
  }

  /** The version of this package. */
  version(): string {
    return version;
  }

  /** Escapes text for an element or a quoted attribute, and its line breaks too if asked. */
  escapeHTML(text: string | number | null | undefined, newlinesToo?: Flag): string {
    return escapeHTML(text, newlinesToo);
  }

  /** Undoes `escapeHTML`. */
  unescapeHTML(text: string): string {
    return unescapeHTML(text);
  }

  /** Escapes text for a query string. */
  urlEncode(text: string | number): string {
    return urlEncode(text);
  }

  /** Decodes `+` and `%XX` escapes. */
  urlDecode(text: string): string {
    return urlDecode(text);
  }

  /** Splits and decodes a list of keywords. */
  parseKeywordlist(text: string): string[] {
    return parseKeywordlist(text);
  }

  /** The command line's arguments as a query string; `''` under a web server. */
  readFromCmdline(): string {
    return startedByServer(this[STATE].env) ? '' : argumentsToQuery(process.argv.slice(2));
  }

  /** The parameters, files and error as escaped HTML, followed by any other values. */
  dump(...others: unknown[]): string {
    return preformatted([this, ...others]);
  }

  /** @internal What console.log shows. The variables are left out, as they hold cookies and passwords. */
  [Symbol.for('nodejs.util.inspect.custom')](): object {
    const { fields, files = [], error } = this[STATE].form;
    return {
      params: Object.fromEntries(fields),
      ...(files.length > 0 && {
        files: files.map(({ field, filename, type, size }) => ({ field, filename, type, size })),
      }),
      ...(error && { error: error.message }),
    };
  }
}
