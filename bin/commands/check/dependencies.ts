// Finds what a Perl script needs beside CGI.pm: modules, other files, locks, mail and programs.
import type { Advice, Finding } from './advice';
import {
  adviceForModule,
  BY_HAND,
  CGI_LIB,
  CODE_IN_STRING,
  FILES,
  FUNCTIONS,
  isKnownModule,
  MAIL,
  OTHER_FILE,
  OWN_HEADER,
  PROGRAM,
} from './replacements';
import { codeOf, type Token } from './tokens';

/** The path of a mail program, or a command that starts with one. */
const MAILER = /\/(?:sendmail|qmail-inject|bin\/mailx?)(?:\s|$)|^[|\s]{0,9}(?:sendmail|mailx?)\s+-/;
const HEADER = /^\s{0,9}(?:Content-type|Location|Set-Cookie):/i;
const RAW_REQUEST = /^(?:QUERY_STRING|CONTENT_LENGTH|HTTP_COOKIE)$/;

/** The most tokens of a call's arguments that are looked at. */
const NEAR = 40;

class Search {
  readonly findings: Finding[] = [];
  readonly #tokens: Token[];
  readonly #files: string[];
  /** The modules that the file defines, or that were reported. */
  readonly #modules = new Set<string>();

  constructor(tokens: Token[], files: string[]) {
    this.#tokens = tokens;
    this.#files = files;
    tokens.forEach(({ text }, at) => this.#code(at - 1) === 'package' && this.#modules.add(text));
    tokens.forEach((_, at) => this.#visit(at));
  }

  #code(at: number): string {
    return codeOf(this.#tokens[at]);
  }

  #report(at: number, name: string, advice: Advice | undefined): void {
    if (advice) this.findings.push({ line: this.#tokens[at]!.line, name, ...advice });
  }

  #isChecked(path: string): boolean {
    return this.#files.some((file) => file.endsWith(`/${path}`));
  }

  #argumentsOf(call: number): Token[] {
    const rest = this.#tokens.slice(call + 1, call + NEAR);
    const end = rest.findIndex((token) => /^(?:;|\||or|and|&&|if|unless)$/.test(codeOf(token)));
    return end < 0 ? rest : rest.slice(0, end);
  }

  #visit(at: number): void {
    const { kind, text } = this.#tokens[at]!;
    if (kind === 'word') return this.#visitWord(at);
    if (kind !== 'string' && kind !== 'command') return;
    if (MAILER.test(text)) this.#report(at, 'sendmail', MAIL);
    else if (kind === 'command') this.#report(at, '`…`', PROGRAM);
    else if (HEADER.test(text)) this.#report(at, 'a header printed by hand', OWN_HEADER);
    else if (this.#code(at - 2) === '$ENV' && RAW_REQUEST.test(text)) this.#report(at, `$ENV{${text}}`, BY_HAND);
  }

  #visitWord(at: number): void {
    const [text, before] = [this.#code(at).replace(/^CORE::/, ''), this.#code(at - 1)];
    if (/^(?:->|sub|package)$/.test(before)) return;
    if (before === 'use' || before === 'require') return this.#visitModule(at);
    // A module may have been loaded by another, or by a name that is worked out.
    if (before === 'new' || this.#code(at + 1) === '->') {
      return isKnownModule(text) ? this.#reportModule(at, text) : undefined;
    }
    if (before === '&') return;
    const operand = this.#tokens[this.#code(at + 1) === '(' ? at + 2 : at + 1];
    const takesText = operand?.kind === 'string' || operand?.kind === 'variable';
    if (text === 'open') this.#visitOpen(at);
    else if (text === 'eval' && takesText) this.#report(at, 'eval', CODE_IN_STRING);
    else if ((text === 'require' || text === 'do') && takesText) this.#visitFile(at, operand.text);
    else if (text === 'require' && operand !== this.#tokens[at + 1] && operand?.kind === 'word')
      this.#visitModule(at + 2);
    else this.#report(at, text, FUNCTIONS.get(text));
  }

  #reportModule(at: number, name: string): void {
    if (this.#modules.has(name)) return;
    this.#modules.add(name);
    if (!this.#isChecked(`${name.replaceAll('::', '/')}.pm`)) this.#report(at, name, adviceForModule(name));
  }

  #visitModule(at: number): void {
    const name = this.#code(at);
    const loadsOthers = name === 'base' || name === 'parent' || name === 'if';
    if (!loadsOthers) return /^v\d+$/.test(name) ? undefined : this.#reportModule(at, name);
    const texts = this.#argumentsOf(at).filter(({ kind }) => kind === 'string' || kind === 'words');
    for (const word of texts.flatMap(({ text }) => text.split(/\s+/))) {
      if (/^[A-Z][\w:]{0,200}$/.test(word)) this.#reportModule(at, word);
    }
  }

  #visitFile(at: number, path: string): void {
    const name = path.slice(path.lastIndexOf('/') + 1);
    if (name === 'cgi-lib.pl') this.#report(at, name, CGI_LIB);
    else if (!this.#isChecked(name)) this.#report(at, `${this.#code(at)} ${path}`, OTHER_FILE);
  }

  #visitOpen(at: number): void {
    const given = this.#argumentsOf(at);
    const isPipe = given.some(({ kind, text }) => kind === 'string' && /^\||\|$/.test(text.trim()));
    const copiesHandle = given.some(({ kind, text }) => kind === 'string' && /^[+<>]{1,3}&/.test(text));
    if (!isPipe) return this.#report(at, 'open', copiesHandle ? undefined : FILES);
    // The program's path is usually in a variable, such as $mailprog.
    if (given.some(({ text }) => /mail/i.test(text))) this.#report(at, 'sendmail', MAIL);
    else this.#report(at, 'open with a pipe', PROGRAM);
  }
}

/** `files`, by their whole paths, are checked in the same run, so a script that loads one of them leaves nothing unread. */
export const dependenciesIn = (tokens: Token[], files: string[]): Finding[] => new Search(tokens, files).findings;
