import type { AnySession, SessionData } from '../session/extension';
import { type KeepOptions, readBounds } from './options';
import { ExpiringMap } from './expiring-map';

export interface Flash<Data extends object = SessionData> {
  /** Keeps a value of any JSON shape until it is taken. */
  set<K extends keyof Data & string>(name: K, value: Data[K]): void;
  /** Gives a value and removes it. */
  take<K extends keyof Data & string>(name: K): Promise<Data[K] | undefined>;
  /** Gives a value and leaves it. */
  peek<K extends keyof Data & string>(name: K): Data[K] | undefined;
}

/**
 * Values that last until they are read. A session keeps 20, for an hour each.
 * @example
 * flash(session).set('order', 1042);
 * const order = await flash(session).take('order'); // after the redirect
 */
export function flash<Data extends object = SessionData>(session: AnySession, options: KeepOptions = {}): Flash<Data> {
  const values = new ExpiringMap<unknown>(
    session,
    'flash',
    readBounds('flash()', options, {}, { maxAge: '+1h', max: 20 }),
  );
  return {
    set: (name, value) => (value === undefined ? values.remove(name) : values.put(name, value)),
    take: (name) => values.takeOne(name) as Promise<never>,
    peek: (name) => values.get(name) as never,
  };
}
