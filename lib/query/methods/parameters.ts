import { type Dashed, type Flag, isOn, readNamed, type Scalar, toText, toTexts } from '../../codec/named';
import { withoutNul } from '../../codec/replace';
import { type Fields, formatPairs } from '../../codec/urlencoded';
import { addField, tryUrlencoded } from '../../request/form';
import { queryStringOf, takesBody } from '../../request/variables';
import type { SaveOptions, SaveTarget } from '../save';
import { STATE, type State } from '../state';
import { liveView } from '../vars';
import { lazy } from '../../system/lazy';

const loadSave = lazy(() => require('../save') as typeof import('../save'));

/** One value or a list. Numbers and booleans are stored as text; `null` and `undefined` are left out. */
export type ParamValue = Scalar | null | undefined | readonly (Scalar | null | undefined)[];

export interface ParamOptions extends Dashed {
  name?: string;
  value?: ParamValue;
  values?: ParamValue;
}

const KEYS = { name: 'name', value: 'value', values: 'value' } as const;

/** The name, and the values unless none were given, from positional or named arguments. */
function readArguments(first: unknown, rest: ParamValue[]): [name: string, values: string[] | undefined] {
  if (typeof first !== 'object' || first === null) return [toText(first), rest.length > 0 ? toTexts(rest) : undefined];
  const { name, value } = readNamed<ParamOptions>('A parameter', first, KEYS);
  if (name === undefined) throw new TypeError('A parameter needs a name');
  return [toText(name), value === undefined ? undefined : toTexts(value)];
}

/** Stores values under the `noNull` and `noUndefParams` settings. A name with no values is absent. */
export function storeValues(
  state: State,
  fields: Fields,
  name: string,
  given: string[],
  replace: boolean,
): readonly string[] {
  const { noNull, noUndefParams } = state.settings;
  const clean = (text: string): string => (noNull ? withoutNul(text) : text);
  const key = clean(name);
  const values = replace ? [] : (fields.get(key) ?? []);
  for (const value of given.map(clean)) if (value !== '' || !noUndefParams) values.push(value);
  if (values.length > 0) fields.set(key, values);
  else fields.delete(key);
  return values;
}

function access(state: State, fields: Fields, args: unknown[]): string[] | string | undefined {
  if (args.length === 0) return [...fields.keys()];
  const [name, values] = readArguments(args[0], args.slice(1) as ParamValue[]);
  return (values === undefined ? fields.get(name) : storeValues(state, fields, name, values, true))?.[0];
}

function urlFields(state: State): Fields {
  if (state.urlFields) return state.urlFields;
  const { fields, error } = tryUrlencoded(queryStringOf(state.env), state.settings);
  state.urlFields = fields;
  if (error) state.report(error);
  return fields;
}

/** The methods of Query that read and change parameters. */
export class ParameterMethods {
  /** @internal */
  readonly [STATE]: State;

  /** @internal */
  constructor(state: State) {
    this[STATE] = state;
  }

  /** The names of the parameters, in the order of arrival. */
  param(): string[];
  /**
   * The first value of a parameter, or undefined. Given values, it replaces the parameter's with them first.
   * @example q.param('colour'); q.param('colour', 'red', 'green'); q.param({ name: 'colour', values: ['red'] });
   */
  param(name: string | ParamOptions, ...values: ParamValue[]): string | undefined;
  param(...args: unknown[]): string[] | string | undefined {
    const state = this[STATE];
    if (args.length === 1 && typeof args[0] === 'string') return state.form.fields.get(args[0])?.[0];
    return access(state, state.form.fields, args);
  }

  /** All the values of a parameter; with no name, the names. Given values, it sets them first. */
  multiParam(name?: string | ParamOptions, ...values: ParamValue[]): string[] {
    if (name === undefined) return this.param();
    const [key, given] = readArguments(name, values);
    return given ? this.addParam(key, given, true) : [...(this[STATE].form.fields.get(key) ?? [])];
  }

  /** The names of the parameters. */
  allParameters(): string[] {
    return this.param();
  }

  /** Adds values to a parameter, or replaces its values when `overwrite` is on. Gives all its values. */
  addParam(name: string, value: ParamValue, overwrite: Flag | string = false): string[] {
    return [...storeValues(this[STATE], this[STATE].form.fields, toText(name), toTexts(value), isOn(overwrite))];
  }

  /** Adds values to a parameter, and gives all its values. */
  append(name: string | ParamOptions, ...values: ParamValue[]): string[] {
    const [key, given] = readArguments(name, values);
    return this.addParam(key, given);
  }

  /** Removes the named parameters. */
  delete(...names: (string | ParamOptions)[]): void {
    for (const name of names) this[STATE].form.fields.delete(readArguments(name, [])[0]);
  }

  /** Removes every parameter. */
  deleteAll(): void {
    this[STATE].form.fields.clear();
  }

  /** The parameter's own list of values: changing the list changes the Query. For an absent name, a new empty list. */
  paramFetch(name: string | ParamOptions): string[] {
    return this[STATE].form.fields.get(readArguments(name, [])[0]) ?? [];
  }

  /**
   * The parameters as a live object: assigning and deleting change the Query. `separator` joins repeated values.
   * @example const copy = { ...q.vars(', ') };
   */
  vars(separator = '\0'): Record<string, string> {
    return liveView(this[STATE].form.fields, separator, (name, values) => this.addParam(name, values, true));
  }

  /** The words of a query that has no `=`. Given words, it sets them first. */
  keywords(...words: ParamValue[]): string[] {
    return this.multiParam('keywords', ...words);
  }

  /** The names in the URL's query string, whatever the method. */
  urlParam(): string[];
  /** Like `param`, for the URL's query string. The two sets are independent. */
  urlParam(name: string | ParamOptions, ...values: ParamValue[]): string | undefined;
  urlParam(...args: unknown[]): string[] | string | undefined {
    return access(this[STATE], urlFields(this[STATE]), args);
  }

  /** All the values of a name in the URL's query string; with no name, the names. */
  multiUrlParam(name?: string): string[] {
    return name === undefined ? this.urlParam() : [...(urlFields(this[STATE]).get(name) ?? [])];
  }

  /** Adds the URL's parameters to those of a POST, PUT or PATCH. It adds them once, and not to a refused request. */
  parseQueryString(): void {
    const state = this[STATE];
    if (state.queryStringAdded || state.refused || !takesBody(state.env.REQUEST_METHOD)) return;
    state.queryStringAdded = true;
    for (const [name, values] of urlFields(state)) for (const value of values) addField(state.form.fields, name, value);
  }

  /** The parameters as they are now, as a query string. */
  queryString(): string {
    return formatPairs(this[STATE].form.fields).join(this[STATE].settings.semicolons ? ';' : '&');
  }

  /** The exact bytes of a body that is no form: those behind POSTDATA, PUTDATA or PATCHDATA. Otherwise empty. */
  body(): Buffer {
    return this[STATE].form.body ?? Buffer.alloc(0);
  }

  /**
   * Appends the parameters to a form log as one record. A new file is private to its owner. A failed write throws.
   * @example q.save('orders.log', { lock: true });
   */
  save(file: string | URL | number, options?: SaveOptions): void;
  /**
   * Writes the parameters to a stream as one record. The promise rejects if the write fails.
   * @example await q.save(sendmail.stdin);
   */
  save(stream: NodeJS.WritableStream): Promise<void>;
  save(target: SaveTarget, options?: SaveOptions): Promise<void> | void {
    return loadSave().saveRecord(this[STATE].form.fields, target, options);
  }
}
