// Apache's password and group files. Lines are kept as Latin-1 text, one character a byte, so that an edit leaves every
// other line exactly as it was, whatever its charset.
import { decodeUnlabelled } from '../../codec/charset';

/** A file that is no password or group file. The message never quotes a line, which might hold a password. */
export class FormatError extends Error {}

interface Entry {
  /** The place of its line in the file, from 0. */
  index: number;
  name: string;
  /** What follows the first colon, not yet decoded. */
  rest: string;
}

const BOM = '\xef\xbb\xbf';
const decode = (raw: string): string => (/[\x80-\xff]/.test(raw) ? decodeUnlabelled(Buffer.from(raw, 'latin1')) : raw);
const encode = (text: string): string => Buffer.from(text).toString('latin1');

/** Each line keeps its ending. */
function splitLines(bytes: Buffer, file: string): { mark: string; lines: string[] } {
  if (bytes.includes(0)) throw new FormatError(`${file} is UTF-16 or not text; save it as UTF-8`);
  const text = bytes.toString('latin1');
  const mark = text.startsWith(BOM) ? BOM : '';
  return { mark, lines: text.slice(mark.length).match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [] };
}

function entriesOf(lines: readonly string[], file: string, shape: string): Entry[] {
  const entries: Entry[] = [];
  for (const [index, line] of lines.entries()) {
    // Files that were joined with cat keep their byte-order marks.
    const raw = line.replace(/^(?:\xef\xbb\xbf)+/, '');
    const colon = raw.indexOf(':');
    // Each field is decoded alone, so that a new hash cannot change how the name is read.
    const name = decode(colon < 0 ? raw : raw.slice(0, colon)).trim();
    if (name.startsWith('#') || (name === '' && colon < 0)) continue;
    if (name === '' || colon < 0) throw new FormatError(`${file}, line ${index + 1}: expected ${shape}`);
    entries.push({ index, name: name.normalize(), rest: raw.slice(colon + 1) });
  }
  return entries;
}

/** Some tools put a comment or a full name in a third field. */
const hashIn = ({ rest }: Entry): string => decode(rest.split(':', 1)[0]!).trim();

/** Each user's hash. As in Apache, the first line of a name counts. */
export function parsePasswordFile(bytes: Buffer, file: string): Map<string, string> {
  const hashes = new Map<string, string>();
  for (const entry of entriesOf(splitLines(bytes, file).lines, file, 'NAME:HASH')) {
    if (!hashes.has(entry.name)) hashes.set(entry.name, hashIn(entry));
  }
  return hashes;
}

/** Why a name cannot stand in a password file; undefined if it can. */
export function faultOfName(name: string): string | undefined {
  if (name === '' || Buffer.byteLength(name) > 255) return 'a user name has from 1 to 255 bytes';
  if (/[:\p{Cc}]/u.test(name)) return 'a user name cannot hold a colon or a control character';
  if (name !== name.trim() || name.startsWith('#')) return 'a user name cannot start with # or have spaces around it';
  return undefined;
}

/** The file with a user's hash set, or with the user removed if there is none. Later lines of that name go. */
export function withHash(bytes: Buffer, file: string, name: string, hash: string | undefined): Buffer {
  const { mark, lines } = splitLines(bytes, file);
  const own = entriesOf(lines, file, 'NAME:HASH').filter((entry) => entry.name === name.normalize());
  const first = own[0] && lines[own[0].index]!;
  for (const { index } of own) lines[index] = '';

  if (hash !== undefined && first !== undefined) {
    lines[own[0]!.index] = first.replace(/:[^:\r\n]*/, () => `:${encode(hash)}`);
  } else if (hash !== undefined) {
    const ending = /\r\n?|\n/.exec(lines[0] ?? '')?.[0] ?? '\n';
    if (/[^\r\n]$/.test(lines.at(-1) ?? '')) lines.push(ending);
    lines.push(encode(`${name.normalize()}:${hash}`) + ending);
  }
  return Buffer.from(mark + lines.join(''), 'latin1');
}

/** A backslash at the end of a line joins the next to it. Empty lines stay in their place, for the line numbers. */
function joinContinued(lines: readonly string[]): string[] {
  const joined = lines.map(() => '');
  let start = 0;
  for (const [index, line] of lines.entries()) {
    const unfinished = line.replace(/\\(?:\r\n?|\n)$/, '');
    joined[start] += unfinished;
    if (unfinished === line) start = index + 1;
  }
  return joined;
}

/** Each user's groups. A group may take several lines, and a name with a space stands in quotes. */
export function parseGroupFile(bytes: Buffer, file: string): Map<string, Set<string>> {
  const groups = new Map<string, Set<string>>();
  for (const { name, rest } of entriesOf(joinContinued(splitLines(bytes, file).lines), file, 'GROUP: NAME NAME')) {
    for (const [word, double, single] of decode(rest).matchAll(/"([^"]*)"?|'([^']*)'?|\S+/g)) {
      const member = (double ?? single ?? word).normalize();
      groups.set(member, (groups.get(member) ?? new Set<string>()).add(name));
    }
  }
  return groups;
}
