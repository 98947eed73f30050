// Enough of Perl's syntax to tell code from comments, documentation, strings and patterns.

export interface Token {
  /** A `string` holds the text inside its quotes, `words` that of a qw(), and `command` that of backticks. */
  kind: 'word' | 'variable' | 'string' | 'command' | 'words' | 'mark' | 'other';
  text: string;
  line: number;
}

/** The text of a word, a mark or a variable. A string never passes for one. */
export const codeOf = (token: Token | undefined): string =>
  token && (token.kind === 'word' || token.kind === 'mark' || token.kind === 'variable') ? token.text : '';

/** Source that can't be followed to its end. Whatever lies beyond would go unchecked. */
class PerlSyntaxError extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

const CLOSERS: Record<string, string> = { '(': ')', '[': ']', '{': '}', '<': '>' };
const TEXT_KINDS: Record<string, Token['kind']> = { q: 'string', qq: 'string', qw: 'words', qx: 'command' };
const QUOTE_LIKE = new Set(['q', 'qq', 'qw', 'qx', 'qr', 'm', 's', 'tr', 'y']);

/** After these words a slash starts a pattern. After any other, it more likely divides. */
const WANTS_TERM =
  /^(?:and|or|not|xor|if|elsif|unless|while|until|when|return|split|grep|map|join|print|say|push|unshift|scalar|x|eq|ne)$/;

const SPACE = /\s|#[^\n]*/y;
const BLANKS = /[ \t\r\f]+|#[^\n]*/y;
/** A single colon belongs to a label or a ternary. */
const WORD = /[A-Za-z_\x80-\uffff][\w\x80-\uffff]*(?:::\w+){0,20}/y;
const VARIABLE = /(?:\$#?|@)\${0,9}(?:(?:::)?\w+(?:::\w+){0,20}|\{\^?[\w:]{1,200}\})|\$#?(?=\{)|\$[^\s\w]/y;
/** `$n %LIMIT` passes for a hash too, which does no harm. */
const HASH = /%[A-Za-z_][\w:]*/y;
const GLOB = /\*(?:[A-Za-z_][\w:]*|["'`/#\]])/y;
const NUMBER = /\d[\w.]*/y;
const HERE_DOCUMENT = /<<(~?)(?:[ \t]*"([^"\n]{0,200})"|[ \t]*'([^'\n]{0,200})'|(\\?)([A-Za-z_]\w*))/y;
const FORMAT = /(?:[ \t]+[\w:]+)?[ \t]*=[ \t\r]*(?=\n)/y;
const PROTOTYPE = /[ \t]*\([ $@%&*;\\[\]+_]*\)/y;
const MARK = /->|=>|=~|!~|==|!=|<=|>=|\+\+|--|\*\*|<<|&&|[^]/y;
const AFTER_KEY = /\s*=>/y;
const FLAGS = /[a-z]*/y;

/** Code inside a string: `@{[ … ]}`, `${\ … }`, or one of CGI.pm's variables. */
const INTERPOLATED = /\\[^]|[@$]\{(?=\s*[[\\])|[@$]CGI(?:::\w+){1,20}/g;

/** Strings inside code inside strings, and so on. */
const DEEPEST = 8;

class Scanner {
  readonly #source: string;
  readonly #tokens: Token[];
  readonly #depth: number;
  #at = 0;
  #line: number;
  #wantsTerm = true;
  #documents: { end: string; indented: boolean; interpolates: boolean; line: number; token?: Token }[] = [];

  constructor(source: string, line: number, tokens: Token[], depth: number) {
    this.#source = source;
    this.#line = line;
    this.#tokens = tokens;
    this.#depth = depth;
  }

  scan(): void {
    if (this.#depth > DEEPEST) throw new PerlSyntaxError(this.#line, 'strings and code are nested too deeply');
    this.#skipDocumentation();
    while (this.#at < this.#source.length) {
      if (this.#source[this.#at] === '\n') this.#endLine();
      else if (!this.#match(BLANKS)) this.#token();
    }
    this.#readDocuments();
  }

  #peek(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.#source);
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    const match = this.#peek(pattern);
    if (match) this.#at += match[0].length;
    return match;
  }

  #emit(kind: Token['kind'], text: string, line = this.#line): void {
    this.#tokens.push({ kind, text, line });
    this.#wantsTerm = kind === 'mark' ? !/^(?:[)\]}]|\+\+|--)$/.test(text) : kind === 'word' && WANTS_TERM.test(text);
  }

  #takeLine(): string {
    const end = this.#source.indexOf('\n', this.#at);
    const text = this.#source.slice(this.#at, end < 0 ? undefined : end);
    this.#at += text.length + 1;
    this.#line++;
    return text.endsWith('\r') ? text.slice(0, -1) : text;
  }

  #endLine(): void {
    this.#takeLine();
    this.#readDocuments();
    this.#skipDocumentation();
  }

  #skipDocumentation(): void {
    while (this.#peek(/=[a-z]/iy)) while (this.#at < this.#source.length && !/^=cut\b/.test(this.#takeLine()));
  }

  #readDocuments(): void {
    for (const { end, indented, interpolates, line, token } of this.#documents.splice(0)) {
      const [start, firstLine] = [this.#at, this.#line];
      for (;;) {
        if (this.#at >= this.#source.length) throw new PerlSyntaxError(line, `no line "${end}" ends this text`);
        const text = this.#takeLine();
        if ((indented ? text.trimStart() : text) === end) break;
      }
      const body = this.#source.slice(start, this.#at);
      if (token) token.text = body;
      if (interpolates) this.#scanInterpolated(body, firstLine);
    }
  }

  #scanInterpolated(text: string, line: number): void {
    const inner = new Scanner(text, line, this.#tokens, this.#depth);
    for (let match; (INTERPOLATED.lastIndex = inner.#at), (match = INTERPOLATED.exec(text));) {
      while (inner.#at < match.index) if (text[inner.#at++] === '\n') inner.#line++;
      if (/^[@$]\{/.test(match[0])) {
        inner.#at++;
        const start = inner.#line;
        this.#scanCode(inner.#delimited(), start);
        continue;
      }
      if (!match[0].startsWith('\\')) this.#tokens.push({ kind: 'variable', text: match[0], line: inner.#line });
      if (match[0].endsWith('\n')) inner.#line++;
      inner.#at += match[0].length;
    }
  }

  #scanCode(code: string, line: number): void {
    this.#tokens.push({ kind: 'mark', text: '{', line });
    new Scanner(code, line, this.#tokens, this.#depth + 1).scan();
    this.#tokens.push({ kind: 'mark', text: '}', line });
  }

  /** Reads from a delimiter to its partner, and gives what lies between. */
  #delimited(): string {
    const [source, line, open] = [this.#source, this.#line, this.#source[this.#at] ?? ''];
    const close = CLOSERS[open] ?? open;
    const start = ++this.#at;
    for (let depth = 1; this.#at < source.length; this.#at++) {
      const escaped = source[this.#at] === '\\' && open !== '\\';
      const character = source[escaped ? ++this.#at : this.#at];
      if (character === '\n') this.#line++;
      if (escaped) continue;
      if (character === close && --depth === 0) return source.slice(start, this.#at++);
      if (character === open) depth++;
    }
    throw new PerlSyntaxError(line, `nothing closes the ${open || 'quote'} that starts here`);
  }

  #skipToDelimiter(): void {
    // Right after the operator, # is a delimiter. After a space it starts a comment.
    if (this.#source[this.#at] === '#') return;
    for (let space; (space = this.#match(SPACE));) if (space[0] === '\n') this.#line++;
  }

  #quoted(operator: string): void {
    this.#skipToDelimiter();
    const [line, open] = [this.#line, this.#source[this.#at] ?? ''];
    const text = this.#delimited();
    let [replacement, replacementLine] = ['', line];
    if (operator === 's' || operator === 'tr' || operator === 'y') {
      if (Object.hasOwn(CLOSERS, open)) this.#skipToDelimiter();
      else this.#at--;
      replacementLine = this.#line;
      replacement = this.#delimited();
    }
    const kind = TEXT_KINDS[operator] ?? 'other';
    const flags = kind === 'other' ? this.#match(FLAGS)![0] : '';
    this.#emit(kind, text, line);
    if (operator === 'qq' || operator === 'qx') this.#scanInterpolated(text, line);
    if (operator === 's' && flags.includes('e'))
      this.#scanCode(replacement.replaceAll(`\\${open}`, open), replacementLine);
  }

  #word(word: string): void {
    const before = this.#tokens.at(-1);
    const lead = before?.kind === 'mark' || before?.kind === 'word' ? before.text : '';
    const isKey = this.#peek(AFTER_KEY) || (lead === '{' && this.#peek(/\s*\}/y));
    const isFileTest = lead === '-' && word === 's';
    if (isKey && lead !== '->' && !word.includes('::')) return this.#emit('string', word);
    if (!isFileTest && lead !== '->' && lead !== 'sub' && lead !== '&') {
      if (QUOTE_LIKE.has(word)) return this.#quoted(word);
      if (word === '__END__' || word === '__DATA__') return void (this.#at = this.#source.length);
      if (word === 'format' && this.#match(FORMAT)) {
        return void this.#documents.push({ end: '.', indented: false, interpolates: false, line: this.#line });
      }
    }
    this.#emit('word', word);
    if (word === 'sub' || lead === 'sub') this.#match(PROTOTYPE);
  }

  #token(): void {
    const character = this.#source[this.#at]!;
    if (character === '"') return this.#quoted('qq');
    if (character === '`') return this.#quoted('qx');
    if (character === "'") return this.#quoted('q');
    if (character === '/' && this.#wantsTerm) return this.#quoted('m');
    let match;
    if ((match = this.#match(WORD))) return this.#word(match[0]);
    if ((match = this.#match(VARIABLE))) return this.#emit('variable', match[0].replace(/^\$\{(.*)\}$/, '$$$1'));
    if ((match = this.#match(HASH))) return this.#emit('variable', match[0]);
    const mayBeGlob = this.#wantsTerm || this.#tokens.at(-1)?.text === 'local';
    if (mayBeGlob && (match = this.#match(GLOB))) return this.#emit('variable', match[0]);
    if ((match = this.#match(NUMBER))) return this.#emit('other', match[0]);
    if (this.#tokens.at(-1)?.kind !== 'other' && (match = this.#match(HERE_DOCUMENT))) {
      const [, indent, double, single, backslash, bare] = match;
      const interpolates = single === undefined && !backslash;
      this.#emit('string', '');
      const [end, token] = [double ?? single ?? bare!, this.#tokens.at(-1)];
      return void this.#documents.push({ end, indented: indent !== '', interpolates, line: this.#line, token });
    }
    this.#emit('mark', (this.#match(/\/\/?/y) ?? this.#match(MARK))![0]);
  }
}

/** The tokens of a script, as far as it can be followed, and the reason if that is not to its end. */
export function tokenize(source: string): { tokens: Token[]; error?: PerlSyntaxError } {
  const tokens: Token[] = [];
  try {
    new Scanner(source, 1, tokens, 0).scan();
    return { tokens };
  } catch (error) {
    if (error instanceof PerlSyntaxError) return { tokens, error };
    throw error;
  }
}
