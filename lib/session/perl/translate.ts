// Between a file or row of CGI::Session's and a stored session of ours.
import { type Contents, decodeContents, encodeContents, MAX_SECONDS } from '../contents';
import { corrupt } from '../errors';
import { isObject, type Json } from '../json';
import type { StoredSession } from '../store';
import { formatDump } from './format';
import { parseDump } from './parse';
import { JsonView } from './view';

/** The file's text travels with the session, so that even under a new id it keeps what JSON cannot show. */
const SOURCE = '_SESSION_SOURCE';
const BLANK = '$D = {};;$D';

/** CGI::Session's own keys, then two of ours. It hides them all from a script, and keeps them. */
const OWN_NAMES = ['ID', 'CTIME', 'ATIME', 'ETIME', 'EXPIRE_LIST', 'REMOTE_ADDR', 'PERSISTENT', 'ENDS'];
const OWN_KEYS = new Set(OWN_NAMES.map((name) => `_SESSION_${name}`));

type Fields = Record<string, Json | undefined>;

function number(value: Json | undefined): number {
  const result = typeof value === 'object' && value !== null ? NaN : Number(value ?? 0);
  if (Math.abs(result) <= MAX_SECONDS) return result;
  throw corrupt('one of its times is not a number of seconds');
}

/** Perl takes a span of zero or less for one that has run out. */
const positive = (span: number): number => Math.max(span, Number.MIN_VALUE);

function contentsOf(fields: Fields): Contents {
  const idle = number(fields._SESSION_ETIME);
  const spans = isObject(fields._SESSION_EXPIRE_LIST) ? Object.entries(fields._SESSION_EXPIRE_LIST) : [];
  return {
    values: new Map(Object.entries(fields as Record<string, Json>).filter(([name]) => !OWN_KEYS.has(name))),
    created: Math.max(number(fields._SESSION_CTIME), 0),
    accessed: Math.max(number(fields._SESSION_ATIME), 0),
    idle: idle && positive(idle),
    idleByName: new Map(spans.map(([name, span]) => [name, positive(number(span))])),
    persistent: Boolean(fields._SESSION_PERSISTENT),
    address: typeof fields._SESSION_REMOTE_ADDR === 'string' ? fields._SESSION_REMOTE_ADDR : undefined,
  };
}

/** `text` holds the file's bytes as Latin-1. */
export function fromPerl(text: string, bytes = false): StoredSession {
  const fields = new JsonView(parseDump(text, bytes).root, text.length).json;
  if (!fields._SESSION_ID) throw corrupt('it has no _SESSION_ID');
  const contents = contentsOf(fields);
  contents.values.set(SOURCE, text);
  const { data, expires = Infinity } = encodeContents(contents);
  const end = Math.min(expires, number(fields._SESSION_ENDS) || Infinity);
  return { data, expires: end === Infinity ? undefined : end };
}

/** The file for a session. If nothing has changed since `fromPerl`, it is the very text that was read. */
export function toPerl(id: string, stored: StoredSession, bytes: boolean): string {
  const next = decodeContents(stored);
  const source = next.values.get(SOURCE);
  const text = typeof source === 'string' ? source : BLANK;
  next.values.delete(SOURCE);
  const dump = parseDump(text, bytes);
  const view = new JsonView(dump.root, text.length, bytes);
  const old = contentsOf(view.json);

  const own: Fields = Object.fromEntries(Object.entries(view.json).filter(([name]) => OWN_KEYS.has(name)));
  own._SESSION_ID = id;
  if (next.created !== old.created) own._SESSION_CTIME = Math.floor(next.created);
  if (next.accessed !== old.accessed) own._SESSION_ATIME = Math.floor(next.accessed);
  if (next.idle !== old.idle) own._SESSION_ETIME = Math.ceil(next.idle) || undefined;
  if (next.address !== old.address) own._SESSION_REMOTE_ADDR = next.address;
  if (next.persistent !== old.persistent) own._SESSION_PERSISTENT = next.persistent ? 1 : undefined;
  const oldSpans = own._SESSION_EXPIRE_LIST as Fields;
  if (next.idleByName.size > 0 || old.idleByName.size > 0) {
    const spanOf = (name: string, span: number): Json | undefined =>
      span === old.idleByName.get(name) ? oldSpans[name] : Math.ceil(span);
    own._SESSION_EXPIRE_LIST = Object.fromEntries(Array.from(next.idleByName, ([n, span]) => [n, spanOf(n, span)]));
  }
  // Perl has no absolute expiry, but prune() must know of it.
  const ends = stored.expires ?? Infinity;
  own._SESSION_ENDS = ends < (next.idle ? next.accessed + next.idle : Infinity) ? ends : undefined;

  return view.assign({ ...Object.fromEntries(next.values), ...own }) ? formatDump(dump) : text;
}
