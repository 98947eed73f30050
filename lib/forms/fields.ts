// What a form needs to know of each of its fields, read from the JSON Schema.
import { branchesOf, type JsonSchema } from './json-schema';

export type Kind = 'text' | 'number' | 'integer' | 'bigint' | 'boolean' | 'date' | 'file';

export interface FieldChoice {
  value: string | number | boolean;
  label: string | undefined;
}

/** What the validator gets in some case. Undefined leaves the field or the item out. */
type Substitute = { value: unknown; problem?: undefined } | undefined;

/** A field holds values, a group of fields, or rows. In a union it may hold any one of them. */
export interface Field {
  holdsValues: boolean;
  /** These are functions, since a schema may hold itself. */
  group: (() => Group) | undefined;
  row: (() => Field) | undefined;
  maxRows: number;
  /** What one value may be besides a choice. With neither, it stays as it was sent. */
  kinds: Kind[];
  /** By their text. */
  choices: Map<string, FieldChoice>;
  /** Undefined where the schema does not say. */
  isList: boolean | undefined;
  /** In a tuple, the field for each place. */
  places: Field[];
  /** Whether the schema has a function of its own that wants the text: of the whole field, or of each item. */
  converts: 'field' | 'items' | undefined;
  /** For nothing filled in. */
  whenEmpty: Substitute;
  /** For a blank item of a list. */
  blankItem: Substitute;
  isNullable: boolean;
  /** Whether the visitor must fill it in. */
  isRequired: boolean;
  /** The keywords for one value, as far as all alternatives agree on them. */
  keywords: JsonSchema;
  mediaTypes: string[];
  title: string | undefined;
  default: unknown;
}

/** The fields of an object. */
export interface Group {
  named: Map<string, Field>;
  /** The place of each name in the schema. */
  order: Map<string, number>;
  /** The length of the longest name. */
  longest: number;
  /** Stands for every other name, if the schema has a word on those. A strict one must see them to refuse them. */
  others: Field | undefined;
  /** Whether other names are fields too. */
  isOpen: boolean;
  /** Whether the schema has a function of its own that wants the text of its fields. */
  converts: boolean;
  /** For a union, the fields of each member. */
  members: Group[];
}

export interface Source {
  root: JsonSchema;
  /** Whether a browser may enforce `maxLength`. */
  countsLikeBrowsers: boolean;
  /** The objects and lists that were described already. */
  seen: { groups: Set<JsonSchema>; rows: Set<JsonSchema> };
}

const KINDS: Record<string, Kind | undefined> = {
  string: 'text',
  number: 'number',
  integer: 'integer',
  bigint: 'bigint',
  boolean: 'boolean',
  date: 'date',
};

const constantsOf = (branch: JsonSchema): unknown[] | undefined => ('const' in branch ? [branch.const] : branch.enum);
const allows = (branches: JsonSchema[], value: unknown): boolean =>
  branches.some((branch) => constantsOf(branch)?.includes(value));
const isNull = (branch: JsonSchema): boolean => branch.type === 'null' || branch.const === null;
const isNothing = (branch: JsonSchema): boolean => isNull(branch) || branch.type === 'undefined';
const isObject = ({ type }: JsonSchema): boolean => type === 'object';
const isArray = ({ type }: JsonSchema): boolean => type === 'array';
const convertsItself = (branch: JsonSchema): boolean => branch.convertsItself === true;
const isNested = (branch: JsonSchema): boolean => isObject(branch) || isArray(branch);

const takesNull = (branches: JsonSchema[]): boolean =>
  branches.some((branch) => !branch.neverNull && (isNull(branch) || allows([branch], null)));
const takesUndefined = (branches: JsonSchema[]): boolean =>
  branches.some((branch) => branch.mayBeAbsent ?? (branch.type === 'undefined' || branch.default !== undefined));

function kindOf(branch: JsonSchema): Kind | undefined {
  if (branch.format === 'binary') return 'file';
  const constants = constantsOf(branch);
  if (!constants) return KINDS[String(branch.type)];
  return constants.some((value) => typeof value === 'boolean') ? 'boolean' : undefined;
}

function choicesOf(branches: JsonSchema[]): Field['choices'] {
  const choices: Field['choices'] = new Map();
  for (const branch of branches) {
    for (const constant of constantsOf(branch) ?? (branch.type === 'boolean' ? [true, false] : [])) {
      if (typeof constant === 'object' || constant === '') continue;
      const value = constant as FieldChoice['value'];
      // The members of a union may each allow the same choice.
      if (!choices.has(String(value))) choices.set(String(value), { value, label: branch.label });
    }
  }
  return choices;
}

/** `"a" or nothing` has the keywords of `"a"`, and `1 to 5 or 10 to 20` has no range. */
function common([first = {}, ...rest]: JsonSchema[]): JsonSchema {
  if (rest.length === 0) return first;
  const isShared = ([key, value]: [string, unknown]): boolean =>
    rest.every((branch) => branch[key as keyof JsonSchema] === value);
  return Object.fromEntries(Object.entries(first).filter(isShared));
}

function whenEmpty(branches: JsonSchema[], isList: boolean, required: boolean): Substitute {
  // A list with nothing ticked must not fall back to its default.
  if (!required) return isList && common(branches).default !== undefined ? { value: [] } : undefined;
  if (takesNull(branches)) return { value: null };
  if (allows(branches, '')) return { value: '' };
  // For a missing key, Valibot would give the object's message in place of the field's.
  return { value: isList ? [] : undefined };
}

export function cannotBind(name: string, why: string): TypeError {
  return new TypeError(`bindForm() can't fill the field ${name}: ${why}`);
}

/** Computes at once, so that a mistake shows on the first visit. What the schema repeats waits until it is needed. */
function described<T>(key: JsonSchema, seen: Set<JsonSchema>, compute: () => T): () => T {
  let result: T | undefined;
  if (!seen.has(key)) {
    seen.add(key);
    result = compute();
  }
  return () => (result ??= compute());
}

function describe(alternatives: JsonSchema[], required: boolean, name: string, source: Source): Field {
  const expand = (schemas: JsonSchema[]): JsonSchema[] => schemas.flatMap((schema) => branchesOf(schema, source.root));
  const all = expand(alternatives);
  const filled = all.filter((branch) => !isNothing(branch) && branch.const !== '');
  const [objects, lists] = [filled.filter(isObject), filled.filter(isArray)];
  const tuple = lists.flatMap(({ prefixItems = [] }) => prefixItems);
  const itemSchemas = lists.flatMap(({ items }) => (typeof items === 'object' ? items : []));
  const items = expand([...tuple, ...itemSchemas]);
  const rows = items.filter(isNested);
  const plainItems = items.filter((branch) => !isNothing(branch) && !isNested(branch));
  const isList = lists.length > 0 && (plainItems.length > 0 || rows.length === 0);
  const values = isList ? plainItems : filled.filter((branch) => !isNested(branch));

  const converts = all.some(convertsItself) ? 'field' : values.some(convertsItself) ? 'items' : undefined;
  if (!converts && values.length > 0 && values.every(({ type }) => type === 'set' || type === 'map')) {
    throw cannotBind(name, 'a form cannot send a Set or Map. Use an array or an object, and transform it');
  }
  if (!converts && tuple.length > 0 && rows.length > 0) {
    throw cannotBind(name, 'a tuple can hold only plain values. Use an object, or an array of objects');
  }

  const { title, default: fallback, minItems = 0, maxItems = Infinity } = common(filled);
  const empty = whenEmpty(all, lists.length > 0, required);
  const keywords = common(values);
  const isNeeded = lists.length > 0 ? empty?.value !== null && minItems > 0 : empty?.value === undefined;
  const describeGroup = (): Group => groupOf(objects, `${name}.`, source);
  const describeRow = (): Field => describe(rows, true, `${name}[0]`, source);
  return {
    holdsValues: isList || values.length > 0 || converts !== undefined || !filled.some(isNested),
    group: objects.length > 0 ? described(alternatives[0]!, source.seen.groups, describeGroup) : undefined,
    row: rows.length > 0 ? described(itemSchemas[0] ?? tuple[0]!, source.seen.rows, describeRow) : undefined,
    maxRows: maxItems,
    kinds: [...new Set(values.flatMap((branch) => kindOf(branch) ?? []))],
    choices: choicesOf(values),
    isList: isList || (filled.some((branch) => branch.type ?? constantsOf(branch)) ? false : undefined),
    places: lists.length === 1 && rows.length === 0 ? tuple.map((place) => describe([place], true, name, source)) : [],
    converts,
    whenEmpty: empty,
    blankItem: takesNull(items) ? { value: null } : takesUndefined(items) ? { value: undefined } : undefined,
    isNullable: takesNull(all),
    isRequired: required && isNeeded && !takesUndefined(all),
    // A browser would cut off, without a word, text that the schema accepts.
    keywords: source.countsLikeBrowsers || !keywords.maxLength ? keywords : { ...keywords, maxLength: undefined },
    mediaTypes: values.flatMap((branch) => branch.contentMediaType ?? []),
    title,
    default: fallback,
  };
}

/** A record with fixed keys lists them only as required. Each is a field, even if it sends nothing. */
function withRequiredKeys(object: JsonSchema): JsonSchema {
  const { properties, required, additionalProperties: rule } = object;
  if (properties || !required || typeof rule !== 'object') return object;
  return { ...object, properties: Object.fromEntries(required.map((key) => [key, rule])) };
}

/** `prefix` goes before the name of each field in a message. */
export function groupOf(alternatives: JsonSchema[], prefix: string, source: Source): Group {
  const objects = alternatives.map(withRequiredKeys);
  const named = new Map<string, Field>();
  const order = new Map<string, number>();
  const requiredKeys = objects.map(({ required }) => new Set(required));
  let longest = 0;
  for (const key of new Set(objects.flatMap(({ properties = {} }) => Object.keys(properties)))) {
    const owners = objects.filter(({ properties = {} }) => Object.hasOwn(properties, key));
    const required = requiredKeys.every((keys) => keys.has(key));
    const schemas = owners.map(({ properties }) => properties![key]!);
    named.set(key, describe(schemas, required, prefix + key, source));
    order.set(key, order.size);
    longest = Math.max(longest, key.length);
  }
  const rules = objects.flatMap(
    ({ properties, additionalProperties }) => additionalProperties ?? (properties ? [] : {}),
  );
  const others = rules.map((rule) => (typeof rule === 'object' ? rule : {}));
  return {
    named,
    order,
    longest,
    others: others.length > 0 ? describe(others, false, `${prefix}*`, source) : undefined,
    isOpen: rules.some(Boolean),
    converts: objects.some(convertsItself),
    members: objects.length > 1 ? objects.map((object) => groupOf([object], prefix, source)) : [],
  };
}

export const isOnly = (field: Field, kind: Kind): boolean => field.kinds.length === 1 && field.kinds[0] === kind;

export const isWriteOnly = ({ keywords }: Field): boolean => keywords.format === 'password' || !!keywords.writeOnly;

export const firstOf = <T>(map: Map<string, T>): T | undefined => map.values().next().value;
