import { type Dashed, readNamed, type Scalar, toText, toTexts } from '../codec/named';
import { withoutNul } from '../codec/replace';
import type { Fields } from '../codec/urlencoded';
import type { Settings } from './settings';

/** One value or a list. Numbers and booleans are stored as text; `null` and `undefined` are left out. */
export type ParamValue = Scalar | null | undefined | readonly (Scalar | null | undefined)[];

export interface ParamOptions extends Dashed {
  name?: string;
  value?: ParamValue;
  values?: ParamValue;
}

const KEYS = { name: 'name', value: 'value', values: 'value' } as const;

/** The name, and the values unless none were given, from positional or named arguments. */
export function readParamArguments(first: unknown, rest: ParamValue[]): [name: string, values: string[] | undefined] {
  if (typeof first !== 'object' || first === null) return [toText(first), rest.length > 0 ? toTexts(rest) : undefined];
  const { name, value } = readNamed<ParamOptions>('A parameter', first, KEYS);
  if (name === undefined) throw new TypeError('A parameter needs a name');
  return [toText(name), value === undefined ? undefined : toTexts(value)];
}

/** Stores values under the `noNull` and `noUndefParams` settings. A name with no values is absent. */
export function storeValues(
  fields: Fields,
  { noNull, noUndefParams }: Settings,
  name: string,
  given: string[],
  replace: boolean,
): readonly string[] {
  const clean = (text: string): string => (noNull ? withoutNul(text) : text);
  const key = clean(name);
  const values = replace ? [] : (fields.get(key) ?? []);
  for (const value of given.map(clean)) if (value !== '' || !noUndefParams) values.push(value);
  if (values.length > 0) fields.set(key, values);
  else fields.delete(key);
  return values;
}

/** What `param` and `urlParam` do with their arguments: list the names, or read a value, or set it first. */
export function accessParameter(fields: Fields, settings: Settings, args: unknown[]): string[] | string | undefined {
  if (args.length === 0) return [...fields.keys()];
  const [name, values] = readParamArguments(args[0], args.slice(1) as ParamValue[]);
  return (values === undefined ? fields.get(name) : storeValues(fields, settings, name, values, true))?.[0];
}
