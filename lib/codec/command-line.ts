import { percentEncode } from './percent';

const literal = (text: string): string => percentEncode(text, /[&=;+%]/g);

/** The shell has taken one layer of quotes. What is left are quotes around a whole value, and backslashes. */
function escapeArgument(argument: string): string {
  const quoted = /^([^=]*=)(["'])((?:(?!\2)[^])*)\2$/.exec(argument);
  if (quoted) return quoted[1]! + literal(quoted[3]!);
  return argument.replace(/\\([&=;+% "'\\])/g, (_, character: string) => literal(character));
}

function join(words: string[]): string {
  return words.join(words.some((word) => word.includes('=')) ? '&' : '+');
}

/** The query string that command-line arguments stand for: pairs, or else keywords. */
export function argumentsToQuery(args: readonly string[]): string {
  return join(args.map(escapeArgument));
}

/** The query string for typed lines. White space separates words, unless quotes or a backslash keep it. */
export function typedLinesToQuery(text: string): string {
  // A quote counts only where a word or a value starts, so that O'Neil is a name.
  const quoted = String.raw`(?<![^\s=])(?:"([^"\\]*(?:\\[^][^"\\]*)*)"|'([^']*)')`;
  const words = text.match(new RegExp(String.raw`(?:${quoted}|\\[^\r\n]|[^\s"'\\]+|\S)+`, 'g')) ?? [];
  const piece = new RegExp(String.raw`${quoted}|\\([&=;+% "'\\])`, 'g');
  const unquote = (_: string, double?: string, single?: string, escaped?: string, offset?: number): string => {
    const inner = double?.replace(/\\(["\\])/g, '$1') ?? single;
    if (inner === undefined) return literal(escaped!);
    // "name=two words" is still a pair.
    return offset === 0 ? literal(inner).replace('%3D', '=') : literal(inner);
  };
  return join(words.map((word) => word.replace(piece, unquote)));
}
