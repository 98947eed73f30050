// Files of NAME=value lines, as shells and dotenv read them. Nothing is expanded: a $ is text.

const BLANK_OR_COMMENT = /[^\S\n]*(?:#[^\n]*)?\n/y;
const NAME = /[^\S\n]*(?:export[^\S\n]+)?([A-Za-z_][\w.-]*)[^\S\n]*=/y;
const OPENING_QUOTE = /[^\S\n]*(["'])/y;

/** A line that can't be read. The message never shows the line, which may hold a password. */
export class BrokenLine extends Error {}

/** The position of the quote that ends a value, or -1. */
function closingQuote(text: string, start: number, quote: string): number {
  for (let at = start; at < text.length; at++) {
    if (text[at] === quote) return at;
    if (text[at] === '\\' && quote === '"') at++;
  }
  return -1;
}

const unescape = (text: string): string =>
  text.replace(/\\([n"\\$])/g, (_, sign: string) => (sign === 'n' ? '\n' : sign));

/** The names and values, in order. Throws a BrokenLine. */
export function parseEnvFile(source: string): [name: string, value: string][] {
  const text = `${source.replace(/\r\r?\n|\r/g, '\n')}\n`;
  const entries: [string, string][] = [];
  let at = 0;
  let lineStart = 0;

  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const fail = (problem: string): never => {
    throw new BrokenLine(`line ${text.slice(0, lineStart).split('\n').length}: ${problem}`);
  };
  const quotedValue = (quote: string): string => {
    const end = closingQuote(text, at, quote);
    if (end < 0) fail('the closing quote is missing');
    const value = text.slice(at, end);
    at = end + 1;
    if (!take(BLANK_OR_COMMENT)) fail('the closing quote is missing, or more text follows it');
    return quote === '"' ? unescape(value) : value;
  };
  const plainValue = (): string => {
    const rest = take(/[^\n]*\n/y)![0];
    const value = rest.split(/\s#\s/, 1)[0]!;
    if (/\s#/.test(value)) fail('put the value in quotes, or put a space after the # if it starts a comment');
    if (/^[“”„‘’]/.test(value.trim())) fail('the value starts with a curly quote; use " or \'');
    return value.trim();
  };

  for (; at < text.length; lineStart = at) {
    if (take(BLANK_OR_COMMENT)) continue;
    const name = take(NAME)?.[1] ?? fail('expected NAME=value, or a comment that starts with #');
    const quote = take(OPENING_QUOTE)?.[1];
    entries.push([name, quote ? quotedValue(quote) : plainValue()]);
  }
  return entries;
}
