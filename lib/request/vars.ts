import { toTexts } from '../codec/named';
import type { Fields } from '../codec/urlencoded';

/** An object that reads and writes `fields`, with the values of a name joined by `separator`. */
export function liveView(
  fields: Fields,
  separator: string,
  set: (name: string, values: string[]) => void,
): Record<string, string> {
  const get = (name: string | symbol): string | undefined => fields.get(name as string)?.join(separator);
  const write = (name: string | symbol, value: unknown): boolean => {
    if (typeof name === 'symbol') return false;
    set(
      name,
      toTexts(value).flatMap((text) => (separator === '' ? text : text.split(separator))),
    );
    return true;
  };
  // console.log looks past a proxy at its target, so the target says what to show.
  const target = Object.create({
    [Symbol.for('nodejs.util.inspect.custom')]: () => ({ ...view }),
  }) as Record<string, string>;
  const view: Record<string, string> = new Proxy(target, {
    get: (_, name) => get(name),
    set: (_, name, value) => write(name, value),
    defineProperty: (_, name, { value }) => write(name, value),
    has: (_, name) => fields.has(name as string),
    deleteProperty: (_, name) => fields.delete(name as string) || true,
    ownKeys: () => [...fields.keys()],
    getPrototypeOf: () => Object.prototype,
    getOwnPropertyDescriptor: (_, name) =>
      fields.has(name as string)
        ? { value: get(name), writable: true, enumerable: true, configurable: true }
        : undefined,
  });
  return view;
}
