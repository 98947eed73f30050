import { escapeHTML } from '../../codec/html';
import { STATE } from '../state';
import { preformatted, UtilityMethods } from './utilities';

/** Thrown by `cgiDie`, whose page a host sends in place of its own. */
export class ScriptDied extends Error {}

/** The routines of cgi-lib.pl 2.18. */
export class CgiLibMethods extends UtilityMethods {
  /** The parameters as `vars()` gives them, in place of Perl's `%in`. Given an object, it copies them into it too. */
  readParse(into?: Record<string, string>): Record<string, string> {
    const vars = this.vars();
    if (into) Object.defineProperties(into, Object.getOwnPropertyDescriptors(vars));
    return vars;
  }

  /** Splits a value of `readParse()` into its repeated values. */
  splitParam(packed: string | undefined): string[] {
    return packed ? packed.split('\0') : [];
  }

  /** Whether the method is GET. */
  methGet(): boolean {
    return this.requestMethod() === 'GET';
  }

  /** Whether the method is POST. */
  methPost(): boolean {
    return this.requestMethod() === 'POST';
  }

  /** The script's URL. */
  myBaseUrl(): string {
    return this.url();
  }

  /** The script's URL with the path info and the query string that was sent. */
  myFullUrl(): string {
    const query = this.env('QUERY_STRING');
    return this.url({ path: true }) + (query ? `?${query}` : '');
  }

  /** The default header. Despite its name it prints nothing. */
  printHeader(): string {
    return this.header();
  }

  /** The start of a page with this title and heading. */
  htmlTop(title: string): string {
    const text = escapeHTML(title);
    return `<html>\n<head>\n<title>${text}</title>\n</head>\n<body>\n<h1>${text}</h1>\n`;
  }

  /** The end of a page. */
  htmlBot(): string {
    return '</body>\n</html>\n';
  }

  /** An object, by default the parameters, as escaped HTML. */
  printVariables(variables: Readonly<Record<string, unknown>> = this.vars()): string {
    return preformatted([{ ...variables }]);
  }

  /** The request's variables as escaped HTML. They may hold secrets. */
  printEnv(): string {
    return this.printVariables(this[STATE].env);
  }

  /** Prints a whole page with a title and a paragraph for each message. It is cgi-lib.pl's `CgiError`. */
  cgiErrorPage(title = `Error: the script ${this.url()} failed`, ...messages: string[]): void {
    const paragraphs = messages.map((message) => `<p>${escapeHTML(message)}</p>\n`).join('');
    this.print(this[STATE].headerMade ? '' : this.header(), this.htmlTop(title), paragraphs, this.htmlBot());
  }

  /** Prints the page of `cgiErrorPage`, and throws. */
  cgiDie(title?: string, ...messages: string[]): never {
    this.cgiErrorPage(title, ...messages);
    throw new ScriptDied([title ?? 'Died', ...messages].join(': '));
  }
}
