// The stored form of a session: a JSON object of its values, with its times under the key _SESSION_.
import { corrupt, otherFormat } from './errors';
import { asciiJson, isObject, isWithinLimits, type Json } from './json';
import { now, type StoredSession } from './store';

/** As in CGI::Session, names that start with this are not the script's. */
export const RESERVED = '_SESSION_';
const VERSION = 1;
/** A time and a span of this size still add up to a Date. */
export const MAX_SECONDS = 1e12;

/** Times are seconds since 1970, and spans are seconds. */
export interface Contents {
  values: Map<string, Json>;
  created: number;
  accessed: number;
  /** How long the session outlives its last use; 0 for ever. */
  idle: number;
  /** The same for single names. */
  idleByName: Map<string, number>;
  /** The cookie lasts as long as the session, and not only until the browser closes. */
  persistent: boolean;
  address?: string | undefined;
}

export function emptyContents(idle: number): Contents {
  const time = now();
  return { values: new Map(), created: time, accessed: time, idle, idleByName: new Map(), persistent: false };
}

export const publicNames = ({ values }: Contents): string[] =>
  [...values.keys()].filter((name) => !name.startsWith(RESERVED));

/** When the session ends if it is not used again. `absolute` is its longest life, or 0. */
export function endOf({ created, accessed, idle }: Contents, absolute: number): number {
  return Math.min(idle ? accessed + idle : Infinity, absolute ? created + absolute : Infinity);
}

export function dropLapsedValues({ values, accessed, idleByName }: Contents): void {
  for (const [name, idle] of idleByName) if (accessed + idle <= now()) values.delete(name);
}

/** Whether a visit that changes nothing must be noted. That is once a minute, or more often for short spans. */
export function needsTouch({ accessed, idle, idleByName }: Contents): boolean {
  let shortest = idle || Infinity;
  for (const span of idleByName.values()) shortest = Math.min(shortest, span);
  const step = Math.min(60, shortest / 20);
  return Math.floor(now() / step) > Math.floor(accessed / step);
}

export function encodeContents(contents: Contents, absolute = 0): StoredSession {
  const { values, created, accessed, idle, idleByName, persistent, address } = contents;
  const own = {
    version: VERSION,
    created,
    accessed,
    idle,
    idleByName: idleByName.size > 0 ? Object.fromEntries(idleByName) : undefined,
    persistent: persistent || undefined,
    address,
  };
  const end = endOf(contents, absolute);
  return {
    data: asciiJson({ ...Object.fromEntries(values), [RESERVED]: own }),
    expires: end === Infinity ? undefined : Math.ceil(end),
  };
}

function seconds(value: unknown): number {
  if (typeof value === 'number' && value >= 0 && value <= MAX_SECONDS) return value;
  throw corrupt('one of its times is not a number of seconds');
}

function parseObject(data: string): Record<string, Json> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(data);
  } catch {
    // The parser's message quotes the text, which may be private.
    throw (
      otherFormat(data) ??
      corrupt(data.startsWith('$D = ') ? "it is CGI::Session's: use perlSqlStore()" : 'it is not JSON')
    );
  }
  if (isObject(parsed)) return parsed;
  throw corrupt('it is not a JSON object');
}

/** Any JSON object will do, so that a store can present the rows of an older application. */
export function decodeContents({ data, expires }: StoredSession): Contents {
  const { [RESERVED]: own, ...rest } = parseObject(data);
  const values = new Map(Object.entries(rest));
  for (const value of values.values()) {
    if (!isWithinLimits(value)) throw corrupt('a value is nested too deeply, or is too large a number');
  }
  if (own === undefined) {
    // Some applications write a huge number for "never".
    const left = expires ? Math.max(Math.ceil(expires - now()), 1) : Infinity;
    const address = typeof rest._SESSION_REMOTE_ADDR === 'string' ? rest._SESSION_REMOTE_ADDR : undefined;
    return { ...emptyContents(left > MAX_SECONDS ? 0 : left), values, address };
  }
  if (!isObject(own) || own.version !== VERSION) throw corrupt(`it is not in version ${VERSION} of the format`);
  const spans = isObject(own.idleByName) ? Object.entries(own.idleByName) : [];
  return {
    values,
    created: seconds(own.created),
    accessed: seconds(own.accessed),
    idle: seconds(own.idle),
    idleByName: new Map(spans.map(([name, span]) => [name, seconds(span)])),
    persistent: own.persistent === true,
    address: typeof own.address === 'string' ? own.address : undefined,
  };
}
