// Reads what Data::Dumper writes for CGI::Session, and no other Perl. The text holds bytes as Latin-1, or
// the characters that a database's text column made of them.
import { isUtf8 } from 'node:buffer';
import { WINDOWS_1252 } from '../../codec/charset';
import { corrupt, otherFormat } from '../errors';
import { checkDepth, type Dump, type Entry, type PerlNode } from './nodes';

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', f: '\f', b: '\b', a: '\x07', e: '\x1b' };

/** A place that a later statement can read or fill. */
interface Place {
  node: PerlNode;
  set(node: PerlNode): void;
}

/** Perl does not say what a string of bytes means. Most scripts keep forms as the UTF-8 that they came in. */
function decodeBytes(text: string): string {
  if (!/[\x80-\xff]/.test(text)) return text;
  // What MariaDB calls latin1 is windows-1252.
  const narrow = text.replace(/[^\0-\xff]/g, (unit) => {
    return WINDOWS_1252.includes(unit) ? String.fromCharCode(0x80 + WINDOWS_1252.indexOf(unit)) : unit;
  });
  if (/[^\0-\xff]/.test(narrow)) return text;
  const bytes = Buffer.from(narrow, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : text;
}

function unescape(escape: string, hex?: string, octal?: string): string {
  if (hex === undefined && octal === undefined) return ESCAPES[escape[1]!] ?? escape[1]!;
  const code = hex === undefined ? parseInt(octal!, 8) : parseInt(hex, 16);
  return String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
}

class Parser {
  readonly #text: string;
  readonly #bytes: boolean;
  #at = 0;

  constructor(text: string, bytes: boolean) {
    this.#text = text;
    this.#bytes = bytes;
  }

  /** `$D = {…};`, then statements that join up shared references, then `;$D`. */
  dump(): Dump {
    this.#expect('$D', '=');
    const root = this.#value(0);
    if (root.kind !== 'hash') throw this.#unexpected();
    const globs: string[] = [];
    for (this.#expect(';'); !this.#take(';'); this.#expect(';')) {
      const start = this.#at;
      if (this.#glob()) {
        this.#expect('=');
        this.#value(0);
        globs.push(this.#text.slice(start, this.#at));
        continue;
      }
      const place = this.#place(root, 0);
      this.#expect('=');
      const isRef = this.#take('\\');
      const { node } = this.#place(root, 0);
      place.set(isRef ? { kind: 'ref', target: node } : node);
    }
    this.#expect('$D');
    this.#skipSpace();
    if (this.#at < this.#text.length) throw this.#unexpected();
    return { root, globs };
  }

  #value(depth: number): PerlNode {
    checkDepth(depth);
    if (!this.#take('bless(')) return this.#unblessed(depth);
    const node = this.#unblessed(depth);
    this.#expect(',');
    node.blessed = this.#key()[1].source;
    this.#expect(')');
    return node;
  }

  #unblessed(depth: number): PerlNode {
    if (this.#take('{')) {
      const entries = new Map<string, Entry>();
      this.#list('}', () => {
        const [identity, key] = this.#key();
        this.#expect('=>');
        entries.set(identity, { key, node: this.#value(depth + 1) });
      });
      return { kind: 'hash', entries };
    }
    if (this.#take('[')) {
      const items: PerlNode[] = [];
      this.#list(']', () => items.push(this.#value(depth + 1)));
      return { kind: 'array', items };
    }
    const isWrapped = this.#take('do{\\(my $o =');
    if (!isWrapped && !this.#take('\\')) return this.#scalar();
    const target = this.#value(depth + 1);
    if (isWrapped) this.#expect(')', '}');
    return { kind: 'ref', target };
  }

  #scalar(): PerlNode {
    const string = this.#string();
    if (string) return string[1];
    const start = this.#at;
    const scalar = (value: string | number | boolean | null): PerlNode => {
      return { kind: 'scalar', source: this.#text.slice(start, this.#at), value };
    };
    // A leading zero would make it octal.
    const number = this.#match(/-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?/y);
    if (number) return scalar(Number.isFinite(Number(number)) ? Number(number) : number);
    const flag = this.#match(/!![01]/y);
    if (flag) return scalar(flag === '!!1');
    const version = this.#match(/v\d[\d._]*/y);
    if (version) return scalar(version);
    if (this.#match(/undef|do\{my \$o\}|sub \{ "DUMMY" \}/y) || this.#glob()) return scalar(null);
    if (!this.#take('qr/')) throw this.#unexpected();
    this.#readUpTo('/');
    this.#match(/[a-z]*/y);
    return scalar(null);
  }

  /** A string, after the characters that Perl sees in it. Only those tell two keys apart. */
  #string(): [identity: string, Entry['key']] | undefined {
    this.#skipSpace();
    const start = this.#at;
    const quote = this.#text[start];
    if (quote !== "'" && quote !== '"') return undefined;
    this.#at++;
    const body = this.#readUpTo(quote);
    const source = this.#text.slice(start, this.#at);
    if (quote === "'") {
      const bytes = body.replace(/\\([\\'])/g, '$1');
      return [bytes, { kind: 'scalar', source, value: decodeBytes(bytes) }];
    }
    // Data::Dumper escapes these. Bare, they would have Perl put in a variable, or run code.
    if (/[$@]/.test(body.replace(/\\./gs, ''))) throw this.#unexpected();
    const text = body.replace(/\\(?:x\{([\da-f]{1,16})\}|([0-7]{1,3})|.)/gis, unescape);
    // DBD::Pg marks all that it reads as characters, so bytes too come back from Perl with these escapes.
    const isText = body.includes('\\x{') && (!this.#bytes || /[^\0-\xff]/.test(text));
    return [text, { kind: 'scalar', source, value: isText ? text : decodeBytes(text) }];
  }

  #key(): [identity: string, Entry['key']] {
    const string = this.#string();
    if (string) return string;
    const word = this.#match(/[a-z_]\w*|0|[1-9]\d{0,8}/iy);
    if (!word) throw this.#unexpected();
    return [word, { kind: 'scalar', source: `'${word}'`, value: word }];
  }

  #glob(): boolean {
    if (!this.#take('*{')) return this.#match(/\*[\w:]+/y) !== undefined;
    this.#key();
    this.#expect('}');
    return true;
  }

  /** A path such as `${$D->{'a'}}->[0]{'b'}`. */
  #place(root: PerlNode, depth: number): Place {
    checkDepth(depth);
    let place: Place = { node: root, set: () => this.#fail() };
    if (this.#take('${')) {
      const { node } = this.#place(root, depth + 1);
      this.#expect('}');
      place = node.kind === 'ref' ? { node: node.target, set: (target) => (node.target = target) } : this.#fail();
    } else {
      this.#expect('$D');
    }
    for (;;) {
      const { node } = place;
      this.#take('->');
      if (node.kind === 'hash' && this.#take('{')) {
        const entry = node.entries.get(this.#key()[0]) ?? this.#fail();
        this.#expect('}');
        place = { node: entry.node, set: (value) => (entry.node = value) };
      } else if (node.kind === 'array' && this.#take('[')) {
        const index = Number(this.#match(/\d+/y));
        this.#expect(']');
        place = { node: node.items[index] ?? this.#fail(), set: (value) => (node.items[index] = value) };
      } else {
        return place;
      }
    }
  }

  #list(end: string, item: () => void): void {
    while (!this.#take(end)) {
      item();
      if (!this.#take(',')) return this.#expect(end);
    }
  }

  /** A loop, since a pattern for this runs out of stack on a long string. */
  #readUpTo(end: string): string {
    const start = this.#at;
    for (let at = start; at < this.#text.length; at += this.#text[at] === '\\' ? 2 : 1) {
      if (this.#text[at] !== end) continue;
      this.#at = at + 1;
      return this.#text.slice(start, at);
    }
    throw this.#unexpected();
  }

  #skipSpace(): void {
    while (' \t\r\n'.includes(this.#text[this.#at] ?? '.')) this.#at++;
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const token = pattern.exec(this.#text)?.[0];
    this.#at += token?.length ?? 0;
    return token;
  }

  #take(token: string): boolean {
    this.#skipSpace();
    const found = this.#text.startsWith(token, this.#at);
    if (found) this.#at += token.length;
    return found;
  }

  #expect(...tokens: string[]): void {
    for (const token of tokens) if (!this.#take(token)) this.#fail();
  }

  #fail(): never {
    throw this.#unexpected();
  }

  #unexpected(): Error {
    return (
      otherFormat(this.#text) ?? corrupt(`at byte ${this.#at} it is not what CGI::Session's default serializer writes`)
    );
  }
}

/** `bytes` says that the site's Perl keeps text as UTF-8 bytes. */
export const parseDump = (text: string, bytes: boolean): Dump => new Parser(text, bytes).dump();
