import { readSpan, type Span } from '../codec/options';
import type { Query } from '../query/query';
import { endOf, publicNames, RESERVED } from './contents';
import type { SessionContext } from './context';
import { copyJson, type Json } from './json';
import { changeValue, readValue, updateValue } from './values';

/** The values of a session whose script declares no type for them. */
export type SessionData = Record<string, Json>;

type Name<Data> = keyof Data & string;

/** The key under which a Session keeps its SessionContext. */
export const CONTEXT = Symbol('context');

function checkName(name: string): string {
  if (typeof name !== 'string') throw new TypeError("The name of a session's value must be a string");
  if (name.startsWith(RESERVED))
    throw new TypeError(`Names that start with ${RESERVED} are reserved. Choose another name`);
  return name;
}

const isScalar = (value: unknown): value is string | number | boolean => typeof value !== 'object';

/** One visitor's values, as `sessions.open(q)` gives them. `Data` gives each name its type. */
export class Session<Data extends object = SessionData> {
  /** @internal */
  readonly [CONTEXT]: SessionContext;

  /** @internal */
  constructor(context: SessionContext) {
    this[CONTEXT] = context;
  }

  /** 32 hexadecimal digits. A new session's id opens nothing until it has a value. */
  get id(): string {
    return this[CONTEXT].id;
  }

  /** True when the request brought no live session. */
  get isNew(): boolean {
    return this[CONTEXT].isNew;
  }

  /** When the session began, or its user last logged in. */
  get created(): Date {
    return new Date(this[CONTEXT].contents.created * 1000);
  }

  /** When the session ends unless it is used again; undefined for never. */
  get expires(): Date | undefined {
    const end = endOf(this[CONTEXT].contents, this[CONTEXT].settings.absolute);
    return end === Infinity ? undefined : new Date(end * 1000);
  }

  /** The names that have a value. */
  param(): Name<Data>[];
  /** A copy of a value. To change it, set it again or use `update`. */
  param<K extends Name<Data>>(name: K): Data[K] | undefined;
  /**
   * Sets a value of any JSON shape. `undefined` clears it.
   * @example session.param('name', 'Kim');
   */
  param<K extends Name<Data>>(name: K, value: Data[K] | undefined): void;
  param(...args: [name?: string, value?: unknown]): unknown {
    if (args.length === 0) return publicNames(this[CONTEXT].contents);
    const name = args[0]!;
    // The name may come from a form, so asking for a reserved one is no error.
    if (args.length === 1) return String(name).startsWith(RESERVED) ? undefined : readValue(this[CONTEXT], name);
    const value = args[1] === undefined ? undefined : copyJson(args[1]);
    return changeValue(this[CONTEXT], checkName(name), () => value);
  }

  /** Removes the named values; with no argument, all that `param()` lists. */
  clear(...names: (Name<Data> | readonly Name<Data>[])[]): void {
    const all: string[] = names.length === 0 ? this.param() : names.flat();
    for (const name of all.map(checkName)) changeValue(this[CONTEXT], name, () => undefined);
  }

  /**
   * Changes a value atomically, stores it, and gives it. `change` gets the stored value, and is called again if
   * another request got in between, so it should do nothing else. `undefined` clears the value.
   * @example const visits = await session.update('visits', (count = 0) => count + 1);
   */
  async update<K extends Name<Data>, Value extends Data[K] | undefined>(
    name: K,
    change: (value: Data[K] | undefined) => Value,
  ): Promise<Value> {
    return updateValue(this[CONTEXT], checkName(name), change);
  }

  /**
   * Ends the session after this long without a visit, and has the browser keep the cookie as long. 0 means never.
   * @example session.expire('+1w');
   */
  expire(idle: Span): void;
  /**
   * Clears one value after this long without a visit. 0 takes the rule away.
   * @example session.expire('card', '+15m');
   */
  expire(name: Name<Data>, idle: Span): void;
  expire(...args: [Span] | [string, Span]): void {
    const idle = readSpan('An expiry', args.at(-1)!);
    if (args.length === 1) {
      this[CONTEXT].change((contents) => Object.assign(contents, { idle, persistent: idle > 0 }), false);
      return this[CONTEXT].renewCookie();
    }
    const name = checkName(args[0]);
    this[CONTEXT].change(({ idleByName }) => (idle > 0 ? idleByName.set(name, idle) : idleByName.delete(name)), false);
  }

  /**
   * Copies parameters into the session: one value as a string, several as a list. With no names it copies all, and
   * so lets the visitor set any value.
   * @example session.saveParam(q, ['name', 'colours']);
   */
  saveParam(q: Query = this[CONTEXT].query, names?: readonly Name<Data>[]): void {
    const { idParam } = this[CONTEXT].settings;
    for (const name of names?.map(checkName) ?? q.param().filter((n) => n !== idParam && !n.startsWith(RESERVED))) {
      const values = q.multiParam(name);
      if (values.length > 0) changeValue(this[CONTEXT], name, () => (values.length > 1 ? values : values[0]));
    }
  }

  /**
   * Copies values into a Query's parameters. With no names, it copies all that a parameter can hold: strings,
   * numbers, booleans and lists of them.
   */
  loadParam(q: Query = this[CONTEXT].query, names?: readonly Name<Data>[]): void {
    for (const name of names?.map(checkName) ?? this.param()) {
      const value = readValue(this[CONTEXT], name);
      if (value === undefined || value === null) continue;
      const values = Array.isArray(value) ? value : [value];
      if (values.every(isScalar)) q.addParam(name, values.map(String), true);
      else if (names) throw new TypeError(`The session's value ${name} is nested, so no parameter can hold it`);
    }
  }

  /** Stores the changes now. After an error they remain, and another `flush()` tries again. */
  flush(): Promise<void> {
    return this[CONTEXT].flush();
  }

  /** Moves the values to a new id, and ends the old one. Await it at login, before the header. */
  regenerate(): Promise<void> {
    return this[CONTEXT].regenerate();
  }

  /** Removes the session and its cookie. A value that is set afterwards starts a new session. */
  delete(): Promise<void> {
    return this[CONTEXT].delete();
  }

  /**
   * The value of the Set-Cookie header, if one is due, for a response that `q.header()` does not make. Give that
   * response `Cache-Control: private` too.
   * @example const cookie = session.cookie(); if (cookie) response.appendHeader('Set-Cookie', cookie);
   */
  cookie(): string | undefined {
    return this[CONTEXT].cookie();
  }
}
