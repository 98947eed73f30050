// What a form needs to know of each of its fields, read from the JSON Schema.
import { branchesOf, type JsonSchema, jsonSchemaOf } from './json-schema';
import type { StandardSchema } from './standard-schema';

export type Kind = 'text' | 'number' | 'integer' | 'bigint' | 'boolean' | 'date' | 'file';

export interface Field {
  /** What one value may be besides a choice. With neither, it stays as it was sent. */
  kinds: Kind[];
  choices: { value: string | number | boolean; label: string | undefined }[];
  /** Undefined where the schema does not say. */
  isList: boolean | undefined;
  /** What the validator gets when nothing is filled in. Undefined leaves the field out. */
  whenEmpty: { value: unknown } | undefined;
  /** Whether the visitor must fill it in. */
  isRequired: boolean;
  /** The keywords for one value, as far as all alternatives agree on them. */
  keywords: JsonSchema;
  mediaTypes: string[];
  title: string | undefined;
  default: unknown;
}

export interface Fields {
  named: Map<string, Field>;
  /** Stands for every other name, if the schema has a word on those. A strict one must see them to refuse them. */
  others: Field | undefined;
  /** Whether other names are fields too. */
  isOpen: boolean;
}

/** All of a form's fields, and for a union also those of each member. */
export interface Shape extends Fields {
  members: Fields[];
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
const isNull = (branch: JsonSchema): boolean => branch.type === 'null' || branch.const === null;

function kindOf(branch: JsonSchema): Kind | undefined {
  if (branch.format === 'binary') return 'file';
  const constants = constantsOf(branch);
  if (!constants) return KINDS[String(branch.type)];
  return constants.some((value) => typeof value === 'boolean') ? 'boolean' : undefined;
}

function choicesOf(branch: JsonSchema): Field['choices'] {
  const constants = constantsOf(branch) ?? (branch.type === 'boolean' ? [true, false] : []);
  return constants
    .filter((value) => typeof value !== 'object' && value !== '')
    .map((value) => ({ value: value as string | number | boolean, label: branch.label }));
}

/** `"a" or nothing` has the keywords of `"a"`, and `1 to 5 or 10 to 20` has no range. */
function common([first = {}, ...rest]: JsonSchema[]): JsonSchema {
  if (rest.length === 0) return first;
  const isShared = ([key, value]: [string, unknown]): boolean =>
    rest.every((branch) => branch[key as keyof JsonSchema] === value);
  return Object.fromEntries(Object.entries(first).filter(isShared));
}

function whenEmpty(branches: JsonSchema[], isList: boolean, required: boolean): Field['whenEmpty'] {
  const allows = (value: unknown): boolean => branches.some((branch) => constantsOf(branch)?.includes(value));
  // A list with nothing ticked must not fall back to its default.
  if (!required) return isList && common(branches).default !== undefined ? { value: [] } : undefined;
  if (branches.some(isNull) || allows(null)) return { value: null };
  if (allows('')) return { value: '' };
  // For a missing key, Valibot would give the object's message in place of the field's.
  return { value: isList ? [] : undefined };
}

function describe(alternatives: JsonSchema[], required: boolean, root: JsonSchema): Field {
  const all = alternatives.flatMap((schema) => branchesOf(schema, root));
  const filled = all.filter((branch) => !isNull(branch) && branch.const !== '');
  const lists = filled.filter((branch) => branch.type === 'array');
  const isList = lists.length > 0;
  const items = lists.flatMap(({ prefixItems = [], items }) =>
    prefixItems.concat(typeof items === 'object' ? items : []),
  );
  const values = isList ? branchesOf({ anyOf: items }, root).filter((branch) => !isNull(branch)) : filled;
  const { title, default: fallback, minItems = 0 } = common(filled);
  const empty = whenEmpty(all, isList, required);
  return {
    kinds: [...new Set(values.flatMap((branch) => kindOf(branch) ?? []))],
    // The members of a union may each allow the same choice.
    choices: [...new Map(values.flatMap(choicesOf).map((choice) => [choice.value, choice])).values()],
    isList: isList || (filled.some((branch) => branch.type ?? constantsOf(branch)) ? false : undefined),
    whenEmpty: empty,
    isRequired: required && (isList ? empty?.value !== null && minItems > 0 : empty?.value === undefined),
    keywords: common(values),
    mediaTypes: values.flatMap((branch) => branch.contentMediaType ?? []),
    title,
    default: fallback,
  };
}

function fieldsOf(objects: JsonSchema[], root: JsonSchema): Fields {
  const named = new Map<string, Field>();
  for (const name of new Set(objects.flatMap(({ properties = {} }) => Object.keys(properties)))) {
    const owners = objects.filter(({ properties = {} }) => Object.hasOwn(properties, name));
    const required = objects.every((object) => object.required?.includes(name));
    const alternatives = owners.map(({ properties }) => properties![name]!);
    named.set(name, describe(alternatives, required, root));
  }
  const rules = objects.flatMap(
    ({ properties, additionalProperties }) => additionalProperties ?? (properties ? [] : {}),
  );
  const others = rules.map((rule) => (typeof rule === 'object' ? rule : {}));
  return { named, others: others.length > 0 ? describe(others, false, root) : undefined, isOpen: rules.some(Boolean) };
}

/**
 * A schema that offers no JSON Schema has no named fields, and takes any other. The result is not kept for the next
 * request, since a default may be computed, such as today's date.
 */
export function shapeOf(schema: StandardSchema): Shape {
  const root = jsonSchemaOf(schema) ?? {};
  const objects = branchesOf(root, root).filter(({ type = 'object' }) => type === 'object');
  if (objects.length === 0) throw new TypeError('bindForm() needs the schema of an object, with a key for each field');
  const members = objects.length > 1 ? objects.map((object) => fieldsOf([object], root)) : [];
  return { ...fieldsOf(objects, root), members };
}

export const isOnly = (field: Field, kind: Kind): boolean => field.kinds.length === 1 && field.kinds[0] === kind;

export const isWriteOnly = ({ keywords }: Field): boolean => keywords.format === 'password' || !!keywords.writeOnly;
