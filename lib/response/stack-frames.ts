// An error's stack as frames, and the lines of source that each points at.
import { readFileSync, statSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A built script has no source on the server. It puts a function here that gives the text of each file by its name. */
export const SOURCES_KEY = 'cgi-simple.sources';

const LINES_AROUND = 4;
const LONGEST_LINE = 300;
const LARGEST_FILE = 4 * 1024 * 1024;
const SCRIPT = /\.(f?cgi|[cm]?[jt]s|[jt]sx)$/;

export interface Frame {
  text: string;
  file: string | undefined;
  line: number;
}

export interface Excerpt {
  lines: string[];
  firstLine: number;
  failedLine: number;
}

function parseFrame(text: string): Frame {
  const place = text.endsWith(')') ? text.slice(text.indexOf('(') + 1, -1) : text.replace(/^at (async )?/, '');
  const [, file, line] = /^(.+?):(\d+)(?::\d+)?$/.exec(place) ?? [];
  return { text, file, line: Number(line) };
}

/**
 * A stack starts with the message, where a visitor's text may pose as a frame. So frames count only from the message's
 * end to the first line that is not a frame, and a stack that doesn't hold the message is shown as text alone.
 */
export function framesOf(error: Error): Frame[] {
  const { stack, message, name } = error;
  if (typeof stack !== 'string') return [];
  const heading = message === '' ? `${name}\n` : `: ${message}\n`;
  const start = stack.indexOf(heading);
  const lines = stack.slice(start < 0 ? 0 : start + heading.length).split('\n');
  let trusted = start >= 0 && !name.includes('\n');
  const frames = lines.flatMap((line): Frame[] => {
    if (!/^\s+at /.test(line)) trusted = false;
    else return [trusted ? parseFrame(line.trim()) : { text: line.trim(), file: undefined, line: 0 }];
    return [];
  });
  // Node names a file that it can't parse above the message, and in no frame.
  const unparsed = trusted && error instanceof SyntaxError && /^(\/|file:).*:\d+(?=\n)/.exec(stack.slice(0, start));
  return unparsed ? [parseFrame(`at ${unparsed[0]}`), ...frames] : frames;
}

function sourceOf(file: string): string | undefined {
  const embedded = (globalThis as Record<symbol, (() => Record<string, string>) | undefined>)[Symbol.for(SOURCES_KEY)];
  const sources = embedded?.() ?? {};
  if (Object.hasOwn(sources, file)) return sources[file];
  const path = file.startsWith('file:') ? fileURLToPath(file) : file;
  if (!isAbsolute(path) || !(SCRIPT.test(path) || path === process.argv[1])) return undefined;
  const stats = statSync(path);
  return stats.isFile() && stats.size <= LARGEST_FILE ? readFileSync(path, 'utf8') : undefined;
}

/** The lines around a frame of the script's own code. Undefined for a package, the runtime, or a file that is gone. */
export function excerptAt({ file, line }: Frame): Excerpt | undefined {
  if (file === undefined || /(^|[/\\])node_modules[/\\]/.test(file)) return undefined;
  try {
    const all = sourceOf(file)?.split(/\r\n|[\n\r\u2028\u2029]/) ?? [];
    if (line < 1 || line > all.length) return undefined;
    if (line < all.length && all.at(-1) === '') all.pop();
    const firstLine = Math.max(line - LINES_AROUND, 1);
    const lines = all
      .slice(firstLine - 1, line + LINES_AROUND)
      .map((text) => (text.length > LONGEST_LINE ? `${text.slice(0, LONGEST_LINE)}…` : text));
    return { lines, firstLine, failedLine: line };
  } catch {
    return undefined;
  }
}
