// Walks a Perl script's tokens, and finds its uses of CGI.pm that can't be ported as they are.
import {
  type Advice,
  adviceForCall,
  adviceForGlobal,
  adviceForList,
  adviceForNamed,
  adviceForPragma,
  adviceForRewrite,
  adviceForSession,
  AS_HANDLE,
  type Finding,
  FROM_HANDLE,
  isCgiName,
  isDistinctive,
  MATCH_ADDRESS,
  WITH_HOOK,
} from './advice';
import { dependenciesIn } from './dependencies';
import { COMPUTED_METHOD } from './replacements';
import { codeOf, type Token } from './tokens';

const CGI_CLASS = /^CGI(?:::(?:Simple(?:::Standard)?|Fast|Pretty|Push))?$/;
const CGI_MEMBER = /^[$@%]?CGI(?:::Simple(?:::Standard)?|Temp(?:File)?)?::(\w+)$/;

/** What people call a CGI object that arrives as an argument, a member or a method's result. */
const USUAL_NAME = /^\$?_?(?:q|cgi|query)$/i;

/** Perl's own functions, which an import does not replace. */
const BUILT_IN = new Set(['print', 'delete', 'accept', 'state', 'reset', 'flush']);

const TAKES_LIST = new Set(['for', 'foreach', 'join', 'push', 'unshift', 'sort', 'reverse', 'map', 'grep']);

const TAKES_HANDLE = new Set(['read', 'sysread', 'readline', 'binmode']);

/** CGI::Session takes any start of these names. */
const SESSION_KEYS = ['driver', 'serializer', 'id'];

/** How far the search for a call's context, or for a statement's end, goes. */
const NEAR = 60;

class Walker {
  readonly findings: Finding[] = [];
  readonly #tokens: Token[];
  /** For each variable or hash key that was given a new object, whether that is a CGI object. */
  readonly #objects = new Map<string, boolean>();
  readonly #ownSubs = new Set<string>();
  readonly #imported = new Set<string>();
  /** Variables that were given a parameter, which for a file field is a handle too. */
  readonly #parameters = new Set<string>();
  #importsSets = false;
  #namesSession = false;
  #namesSimple = false;

  constructor(tokens: Token[]) {
    this.#tokens = tokens;
    // A sub may be defined, or an object made, below its first use.
    tokens.forEach((_, at) => this.#learn(at));
    tokens.forEach((_, at) => this.#visit(at));
  }

  #code(at: number): string {
    return codeOf(this.#tokens[at]);
  }

  #report(line: number, name: string, advice: Advice | undefined): void {
    if (advice) this.findings.push({ line, name, ...advice });
  }

  /** What names the value that ends at this token: `$q`, the key of `$self->{cgi}`, or the method of `$app->query()`. */
  #holder(at: number): string {
    if (this.#code(at) === '}' && this.#code(at - 2) === '{') return this.#tokens[at - 1]!.text;
    return this.#code(this.#code(at) === ')' && this.#code(at - 1) === '(' ? at - 2 : at);
  }

  #learn(at: number): void {
    this.#namesSession ||= this.#code(at).startsWith('CGI::Session');
    this.#namesSimple ||= this.#code(at).startsWith('CGI::Simple');
    if (this.#code(at) === 'sub') this.#ownSubs.add(this.#code(at + 1));
    if (this.#code(at) !== '=') return;
    const [first, arrow, method] = [this.#code(at + 1), this.#code(at + 2), this.#code(at + 3)];
    const made = first === 'new' ? arrow : arrow === '->' && method === 'new' ? first : undefined;
    const holder = this.#holder(at - 1);
    if (made !== undefined && CGI_CLASS.test(made)) this.#objects.set(holder, true);
    // A statement handle is often called $query, and a subclass of CGI is not.
    else if ((method === 'prepare' || (made && !/CGI|^\$/.test(made))) && !this.#objects.has(holder)) {
      this.#objects.set(holder, false);
    }
  }

  #visit(at: number): void {
    const { kind, text, line } = this.#tokens[at]!;
    const member = CGI_MEMBER.exec(text)?.[1];
    if (this.#namesSession) this.#visitSessionSetting(at);
    if (kind === 'variable' && member) return this.#report(line, text, adviceForGlobal(member, this.#assigned(at)));
    if (kind === 'variable') return this.#code(at - 1) === '->' ? this.#visitMethod(at) : this.#visitVariable(at);
    if (kind !== 'word') return;
    const before = this.#code(at - 1);
    if (before === 'use' || before === 'require') return this.#visitModule(at);
    if (before === '->') return this.#visitMethod(at);
    if (before === 'new') return CGI_CLASS.test(text) ? this.#visitConstructor(at) : undefined;
    if (before === 'sub' || before === 'package' || before === '-' || this.#code(at + 1) === '->') return;
    if (member && /^(?:[a-z]|.*\()/.test(member + this.#code(at + 1))) return this.#visitCall(at, member);
    const imported = this.#imported.has(text) || (this.#importsSets && isCgiName(text));
    if (imported && !this.#ownSubs.has(text) && !BUILT_IN.has(text)) this.#visitCall(at, text);
  }

  #visitSessionSetting(at: number): void {
    const { kind, text, line } = this.#tokens[at]!;
    const isTurnedOn = text === '$CGI::Session::IP_MATCH' && this.#assigned(at) !== 0;
    const isImported = kind !== 'variable' && /(?:^|\s)-?ip[_-]match(?:\s|$)/i.test(text);
    if (isTurnedOn || isImported) this.#report(line, '-ip_match', MATCH_ADDRESS);
    if (kind !== 'string' || !/^(?:\s*\w+\s*:\s*\w+\s*(?:;|$)){1,3}$/.test(text)) return;
    for (const [, start, value] of text.toLowerCase().matchAll(/(\w+)\s*:\s*(\w+)/g)) {
      const key = SESSION_KEYS.find((name) => name.startsWith(start!));
      // An id alone is more likely some other string.
      if (key && (key !== 'id' || text.includes(';')))
        this.#report(line, `${key}:${value}`, adviceForSession(key, value!));
    }
  }

  #visitVariable(at: number): void {
    const { text, line } = this.#tokens[at]!;
    if (this.#code(at + 1) === '=') {
      const source = this.#code(this.#code(at + 3) === '->' ? at + 4 : at + 2);
      this.#parameters[source === 'param' ? 'add' : 'delete'](text);
    } else if (this.#parameters.has(text)) {
      const before = this.#code(this.#code(at - 1) === '(' ? at - 2 : at - 1);
      const isRead = TAKES_HANDLE.has(before) || (before === '<' && this.#code(at + 1) === '>');
      if (isRead) this.#report(line, `${text} as a handle`, AS_HANDLE);
    }
  }

  /** The number in `= 1024 * 100;`. */
  #assigned(at: number): number | undefined {
    if (this.#code(at + 1) !== '=') return undefined;
    const rest = this.#tokens.slice(at + 2, at + NEAR).map(({ text }) => text.replaceAll('_', ''));
    const formula = rest.slice(0, Math.max(rest.indexOf(';'), 0)).join('');
    if (!/^-?\d+(?:\*\d+)*$/.test(formula)) return undefined;
    return formula.split('*').reduce((product, factor) => product * Number(factor), 1);
  }

  #visitModule(at: number): void {
    const module = this.#code(at);
    if (!CGI_CLASS.test(module) && module !== 'CGI::Util') return;
    for (let next = at + 1; next < this.#tokens.length && !/^(?:;|use|require)$/.test(this.#code(next)); next++) {
      const token = this.#tokens[next]!;
      if (token.kind === 'mark' || token.kind === 'other') continue;
      token.text.split('\n').forEach((row, below) => {
        for (const word of row.match(/\S+/g) ?? []) {
          this.#import((this.#code(next - 1) === '-' ? '-' : '') + word, token.line + below);
        }
      });
    }
  }

  #import(word: string, line: number): void {
    const advice = adviceForPragma(word);
    if (advice) return this.#report(line, word, advice);
    if (word.startsWith(':')) this.#importsSets = true;
    else if (word.startsWith('*')) for (const edge of ['start', 'end']) this.#imported.add(`${edge}_${word.slice(1)}`);
    else this.#imported.add(word.replace(/^&/, ''));
  }

  #visitMethod(at: number): void {
    const { kind, text, line } = this.#tokens[at]!;
    const chained = this.#code(at - 3) === '->' && this.#code(at - 2) === 'new';
    const holder = this.#holder(chained ? at - 4 : at - 2);
    const isCgi = CGI_CLASS.test(holder) || (this.#objects.get(holder) ?? (USUAL_NAME.test(holder) || undefined));
    if (kind === 'variable') return isCgi ? this.#report(line, `->${text}`, COMPUTED_METHOD) : undefined;
    if (text === 'new') return isCgi ? this.#visitConstructor(at) : undefined;
    if (isCgi ?? (isDistinctive(text) && !this.#ownSubs.has(text))) this.#visitCall(at, text);
  }

  /** `at` is the token before the arguments. */
  #visitConstructor(at: number): void {
    if (this.#code(at + 1) !== '(') return;
    const { line } = this.#tokens[at]!;
    const argument = this.#code(at + 2) + (this.#code(at + 2) === '\\' ? this.#code(at + 3) : '');
    if (/^\\?\*|^[A-Z][A-Z\d_]*$|^\$\w*(?:fh|handle)$/.test(argument)) this.#report(line, 'new(HANDLE)', FROM_HANDLE);
    if (argument === '\\&' || argument === 'sub') this.#report(line, 'new(HOOK)', WITH_HOOK);
  }

  #visitCall(at: number, name: string): void {
    const { line } = this.#tokens[at]!;
    const hasArgument = this.#code(at + 1) === '(' && this.#code(at + 2) !== ')';
    const forList = adviceForList(name);
    if (!this.#namesSimple) this.#report(line, `${name} after a rewrite`, adviceForRewrite(name));
    if (forList && hasArgument && this.#isListContext(at)) this.#report(line, `${name} in list context`, forList);
    else this.#report(line, name, adviceForCall(name) ?? this.#adviceForArguments(at, name));
  }

  #adviceForArguments(call: number, name: string): Advice | undefined {
    const first = this.#code(call + 1) === '(' ? call + 2 : call + 1;
    const key = this.#code(first) === '-' ? first + 1 : first;
    const { kind, text } = this.#tokens[key] ?? {};
    const dashed = kind === 'string' && /^-\w+$/.test(key > first ? `-${text}` : text!);
    return dashed && this.#code(key + 1) === '=>' ? adviceForNamed(name, text!.replace(/^-/, '')) : undefined;
  }

  /** Sure cases only: `@a = CALL`, `($a, $b) = CALL`, `[CALL]`, and the list of `for`, `join`, `push` and the like. */
  #isListContext(call: number): boolean {
    let at = this.#code(call - 1) === '->' ? call - 3 : call - 1;
    // Step over the `$self->{` of `$self->{cgi}->param`.
    if (this.#code(at + 1) === '}') at -= this.#code(at - 2) === '->' ? 4 : 3;
    const before = this.#code(at);
    if (before === '=') return /^(?:[@%].|\)$)/.test(this.#code(at - 1));
    if (before === '[') return this.#tokens[at - 1]?.kind === 'mark' && !/^(?:->|[\]}])$/.test(this.#code(at - 1));
    if (before !== '(' && before !== ',' && before !== '}') return TAKES_LIST.has(before);
    if (before === '(' && this.#code(at - 1) === '=') return /^[@%]./.test(this.#code(at - 2));
    for (let depth = 0, stop = at - NEAR; at > stop && at >= 0; at--) {
      const text = this.#code(at);
      if (text === ')' || text === '}' || text === ']') depth++;
      else if (depth > 0) depth -= Number(text === '(' || text === '{' || text === '[');
      else if (text === '(') return [1, 2, 3].some((back) => this.#opensList(at - back, back));
      else if (TAKES_LIST.has(text)) return !text.startsWith('for');
      else if (text === ';' || text === '{' || text === '[' || this.#tokens[at]!.kind === 'word') return false;
    }
    return false;
  }

  /** `join (`, `for $x (` or `for my $x (`, with the word this many tokens before the parenthesis. */
  #opensList(at: number, distance: number): boolean {
    if (distance === 1) return TAKES_LIST.has(this.#code(at));
    return /^for(?:each)?$/.test(this.#code(at)) && this.#code(at + distance - 1).startsWith('$');
  }
}

/** In the order of their lines, each name once a line. `files` are the paths of all that is checked in this run. */
export function findingsIn(tokens: Token[], files: string[] = []): Finding[] {
  const all = [...dependenciesIn(tokens, files), ...new Walker(tokens).findings];
  const distinct = new Map(all.map((finding) => [`${finding.line} ${finding.name}`, finding]));
  return [...distinct.values()].sort((a, b) => a.line - b.line);
}
