/** Perl's `-name => value` spelling of any key. */
export type Dashed = { readonly [key: `-${string}`]: unknown };

/** On or off. Perl's 1 and 0 will do. */
export type Flag = boolean | number;

export function isOn(value: unknown): boolean {
  return Boolean(value) && value !== '0';
}

export const AS_OBJECT = "takes named arguments as one object: write { name: 'a' } for Perl's -name => 'a'";

/** Keys ignore case, a leading dash, and `-` or `_`. */
export function foldKey(key: string): string {
  return key.replace(/[-_]/g, '').toLowerCase();
}

/**
 * Reads named arguments. `keys` maps each folded key to its place in the result. Any other key goes to `other`, or
 * throws where there is none.
 */
export function readNamed<T extends object>(
  caller: string,
  given: object,
  keys: Readonly<Record<string, keyof T>>,
  other?: (key: string, value: unknown) => void,
): Partial<T> {
  if (typeof given !== 'object') throw new TypeError(`${caller} ${AS_OBJECT}`);
  const result: Partial<Record<keyof T, unknown>> = {};
  for (const [key, value] of Object.entries(given as Record<string, unknown>)) {
    const folded = Object.hasOwn(keys, key) ? key : foldKey(key);
    if (!Object.hasOwn(keys, folded)) {
      if (!other) throw new TypeError(`${caller} has no argument ${JSON.stringify(key)}`);
      other(key, value);
    } else if (value != null) {
      result[keys[folded]!] = value;
    }
  }
  return result as Partial<T>;
}

/** A value that is stored as text. */
export type Scalar = string | number | bigint | boolean;

export function toText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  const kind = value == null ? String(value) : Object.prototype.toString.call(value).slice(8, -1);
  const fix = { Promise: ': await it', Array: ': join it, or spread it with ...' }[kind] ?? '';
  throw new TypeError(`Expected a string or a number, not ${kind}${fix}`);
}

/** A value or a list as a list of strings. Like Perl's undef, `null` and `undefined` give nothing. */
export function toTexts(values: unknown): string[] {
  return [values]
    .flat(2)
    .filter((value) => value != null)
    .map(toText);
}

/** Gives a class other names for its methods, such as Perl's spellings. */
export function addAliases<T extends object>(prototype: T, aliases: Readonly<Record<string, keyof T>>): void {
  for (const [alias, name] of Object.entries(aliases)) {
    Object.defineProperty(prototype, alias, { value: prototype[name], writable: true, configurable: true });
  }
}
