import { type BigIntStats, closeSync, fstatSync, read } from 'node:fs';
import { fileURLToPath } from 'node:url';
import fresh from 'fresh';
import { lookup } from 'mime-types';
import parseRange from 'range-parser';
import { parseHttpDate } from '../codec/dates';
import type { HeaderField } from '../codec/header-block';
import { formatStatus } from '../codec/status';
import type { Variables } from '../request/variables';
import type { CgiResponse } from './cgi-response';
import { buildHeader, HEADER_KEYS, type HeaderArguments, type HeaderOptions, readHeaderArguments } from './headers';
import { type OpenFile, openFile } from './open-file';
import { print } from './print';

export interface SendFileOptions extends HeaderOptions {
  /** The path is relative to this folder. Files outside it, and names that start with a dot, are never sent. */
  root?: string;
}

const PIECE_BYTES = 256 * 1024;

interface Validators {
  etag: string;
  'last-modified': string;
}

/** The script's own, if it gives any. The tag is strong, as If-Range needs. */
function validatorsOf({ size, mtime, mtimeNs, ctimeNs, ino }: BigIntStats, given: Map<string, string>): Validators {
  // Deploy tools give each version of a file the same time. They can't choose its ctime or its inode.
  const tag = [size, mtimeNs, ctimeNs + ino].map((part) => part.toString(16)).join('-');
  const modified = given.get('last-modified') ?? mtime.toUTCString();
  return {
    etag: given.get('etag') ?? `"${tag}"`,
    // RFC 9110 8.8.2.1.
    'last-modified': Date.parse(modified) > Date.now() ? new Date().toUTCString() : modified,
  };
}

/** RFC 9110 13.2.2, in its order. Gives a status that has no file, the part to send, or undefined for all of it. */
function select(env: Variables, validators: Validators, size: number): 304 | 412 | 416 | parseRange.Range | undefined {
  const { HTTP_IF_MATCH: ifMatch, HTTP_IF_RANGE: ifRange, HTTP_RANGE: range } = env;
  const modified = parseHttpDate(validators['last-modified']);
  const isCurrent = (tag: string): boolean => tag.trim() === validators.etag && !validators.etag.startsWith('W/');
  const changed = ifMatch
    ? ifMatch !== '*' && !ifMatch.split(',').some(isCurrent)
    : modified > parseHttpDate(env.HTTP_IF_UNMODIFIED_SINCE ?? '');
  if (changed) return 412;
  // fresh would take almost any text for a date.
  const isFresh = env.HTTP_IF_NONE_MATCH
    ? fresh({ 'if-none-match': env.HTTP_IF_NONE_MATCH }, { etag: validators.etag })
    : modified <= parseHttpDate(env.HTTP_IF_MODIFIED_SINCE ?? '');
  if (isFresh) return 304;
  if (env.REQUEST_METHOD !== 'GET' || !range || !/^bytes=/i.test(range)) return undefined;
  if (ifRange && !isCurrent(ifRange) && parseHttpDate(ifRange) !== modified) return undefined;
  // The last N bytes of a shorter file are all of it (14.1.2), which range-parser takes for no range at all.
  const clamped = range.replace(/(?<=[=,] ?)-(\d+)/g, (_, count) => `-${Math.min(Number(count), size)}`);
  const ranges = parseRange(size, clamped, { combine: true });
  if (ranges === -1) return 416;
  return ranges === -2 || ranges.length > 1 ? undefined : ranges[0];
}

/** A file that was removed or replaced has a new ctime and fewer links, and is still whole. */
function wasWritten(before: BigIntStats, now: BigIntStats): boolean {
  if (now.size !== before.size || now.mtimeNs !== before.mtimeNs) return true;
  return now.ctimeNs !== before.ctimeNs && now.nlink === before.nlink;
}

async function sendBytes({ output }: CgiResponse, file: OpenFile, start: number, end: number): Promise<boolean> {
  const { fd, path, stats } = file;
  const buffer = Buffer.allocUnsafe(Math.min(PIECE_BYTES, end - start));
  for (let at = start; at < end;) {
    const count = await new Promise<number>((resolve, reject) => {
      read(fd, buffer, 0, Math.min(buffer.length, end - at), at, (error, bytes) =>
        error ? reject(error) : resolve(bytes),
      );
    });
    // Asked after the read, so that no byte of a new version follows those of the old.
    if (count === 0 || wasWritten(stats, fstatSync(fd, { bigint: true }))) {
      throw new Error(`${path} changed while it was being sent`);
    }
    at += count;
    if (!(await output.lend(buffer.subarray(0, count)))) return false;
  }
  return true;
}

/** What was meant for the file, such as its name or a long expiry, must not stick to an error. */
function sendStatus(
  response: CgiResponse,
  { cookie, nph, extra = [] }: HeaderArguments,
  status: number,
  ...more: HeaderField[]
): boolean {
  const kept = extra.filter(([name]) => !/^(content-(?!security)|cache-control$|etag$|last-modified$)/i.test(name));
  const header = buildHeader(response, { type: 'text/plain', status, cookie, nph, extra: [...kept, ...more] });
  return print(response, [header, response.request.env.REQUEST_METHOD === 'HEAD' ? '' : `${formatStatus(status)}\n`]);
}

export async function sendFile(
  response: CgiResponse,
  file: string | URL | undefined,
  options: SendFileOptions,
): Promise<boolean> {
  const { root, ...rest } = options;
  if (Object.hasOwn(options, 'root') && !root) throw new TypeError('The option root must be the path of a folder');
  const args = readHeaderArguments(rest, HEADER_KEYS);
  const path = file instanceof URL ? fileURLToPath(file) : (file ?? '');
  const opened = openFile(path, root);
  if (!opened) return sendStatus(response, args, 404);
  try {
    const { env } = response.request;
    const size = Number(opened.stats.size);
    const given = new Map(args.extra!.map(([name, value]) => [name.toLowerCase(), value]));
    const validators = validatorsOf(opened.stats, given);
    // A file that is sent as an error page, or in answer to a POST, does not represent the URL, so it gets no ETag or range.
    const isResource = /^(GET|HEAD)$/.test(env.REQUEST_METHOD ?? 'GET') && /^200\b/.test(String(args.status ?? 200));
    const part = isResource ? select(env, validators, size) : undefined;
    if (part === 412) return sendStatus(response, args, 412);
    if (part === 416) return sendStatus(response, args, 416, ['Content-Range', `bytes */${size}`]);

    const extra = args.extra!.filter(([name]) => !/^(etag|last-modified|content-(length|range))$/i.test(name));
    if (isResource)
      extra.push(['ETag', validators.etag], ['Last-Modified', validators['last-modified']], ['Accept-Ranges', 'bytes']);
    if (part === 304) return print(response, [buildHeader(response, { ...args, type: '', status: 304, extra })]);
    const [start, end] = part ? [part.start, part.end + 1] : [0, size];
    if (part) extra.push(['Content-Range', `bytes ${start}-${end - 1}/${size}`]);
    extra.push(['Content-Length', String(end - start)]);
    const type = args.type ?? (lookup(path) || lookup(args.attachment ?? '') || 'application/octet-stream');
    if (!print(response, [buildHeader(response, { ...args, type, status: part ? 206 : args.status, extra })]))
      return false;
    return env.REQUEST_METHOD === 'HEAD' || (await sendBytes(response, opened, start, end));
  } finally {
    closeSync(opened.fd);
  }
}
