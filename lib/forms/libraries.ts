// Gets the JSON Schema of a schema from each validator, with what a form needs and JSON Schema can't express.
import type { JsonSchema } from './json-schema';
import type { StandardSchema } from './standard-schema';

type Convert = (libraryOptions?: Record<string, unknown>) => JsonSchema;

const FILE = { type: 'string', format: 'binary' };

/** By the library's name for a type, or by the name of a class in lower case. */
const BEYOND_JSON = new Map<unknown, JsonSchema>([
  ['date', { type: 'date' }],
  ['bigint', { type: 'bigint' }],
  ['file', FILE],
  ['blob', FILE],
  ['set', { type: 'set' }],
  ['map', { type: 'map' }],
  ['undefined', { type: 'undefined' }],
  ['optional', { mayBeAbsent: true }],
  ['nullish', { mayBeAbsent: true }],
  ['undefinedable', { mayBeAbsent: true }],
  ['nonoptional', { mayBeAbsent: false }],
  ['non_optional', { mayBeAbsent: false }],
  ['non_nullable', { neverNull: true }],
  ['non_nullish', { mayBeAbsent: false, neverNull: true }],
]);

interface ZodSchema {
  _zod: { def: { type: string; in?: ZodSchema }; bag: { Class?: { name: string } } };
}

function fromZod(convert: Convert): JsonSchema {
  function override({ zodSchema, jsonSchema }: { zodSchema: ZodSchema; jsonSchema: JsonSchema }): void {
    const { def, bag } = zodSchema._zod;
    Object.assign(jsonSchema, BEYOND_JSON.get(bag.Class?.name.toLowerCase() ?? def.type));
    // Of z.preprocess(), Zod describes what comes out of the function and not what goes in.
    if (def.in?._zod.def.type === 'transform') jsonSchema.convertsItself = true;
  }
  return convert({ unrepresentable: 'any', override });
}

interface ValibotSchema {
  type: string;
  class?: { name: string };
  wrapped?: ValibotSchema;
}

/** A `v.lazy()` may make new schemas in every pass. */
const MAX_PASSES = 8;

/** The converter skips what `nonOptional()` and its like wrap. It converts those in a further pass, as definitions. */
function fromValibot(convert: Convert): JsonSchema {
  const skipped = new Map<ValibotSchema, string>();
  function overrideSchema(context: { valibotSchema: ValibotSchema; jsonSchema: JsonSchema }): JsonSchema {
    const { type, wrapped, class: Class } = context.valibotSchema;
    const described = { ...context.jsonSchema, ...BEYOND_JSON.get(Class?.name.toLowerCase() ?? type) };
    if (!wrapped || !type.startsWith('non_')) return described;
    if (!skipped.has(wrapped)) skipped.set(wrapped, `wrapped-${skipped.size}`);
    return { ...described, $ref: `#/$defs/${skipped.get(wrapped)}` };
  }
  function overrideAction(context: { valibotAction: { type: string; requirement: string[] }; jsonSchema: JsonSchema }) {
    const { type, requirement } = context.valibotAction;
    return type === 'mime_type' && { ...context.jsonSchema, contentMediaType: requirement.join() };
  }
  for (let pass = 1; ; pass++) {
    const known = Array.from(skipped, ([schema, name]) => [name, schema] as const);
    const definitions = known.length > 0 ? Object.fromEntries(known) : undefined;
    const root = convert({ errorMode: 'ignore', overrideSchema, overrideAction, definitions });
    if (skipped.size === known.length || pass === MAX_PASSES) return root;
  }
}

interface ArkSchema extends StandardSchema {
  expression?: string;
  internal?: { transform?(change: (kind: string, inner: object) => object): StandardSchema };
}

const UNDEFINED = Symbol('undefined');

/** ArkType leaves `undefined` out of a union's JSON Schema without a word, but asks what to write for a symbol. */
function withVisibleUndefined(schema: ArkSchema): StandardSchema {
  if (!schema.expression?.includes('undefined')) return schema;
  const change = (kind: string, inner: object): object =>
    kind === 'unit' && 'unit' in inner && inner.unit === undefined ? { ...inner, unit: UNDEFINED } : inner;
  return schema.internal?.transform?.(change) ?? schema;
}

interface ArkProblem {
  code: string;
  base?: JsonSchema;
  domain?: string;
  proto?: { name: string };
  unit?: unknown;
  value?: unknown;
}

function arkFallback({ code, base, domain, proto, unit, value }: ArkProblem): unknown {
  if (code === 'defaultValue') return value;
  return {
    ...base,
    ...BEYOND_JSON.get(unit === UNDEFINED ? 'undefined' : (domain ?? proto?.name.toLowerCase() ?? code)),
  };
}

/** The little that is the same in a schema of Valibot, and in the definition of one of zod/mini. */
interface Outline {
  type?: string;
  _zod?: { def: Outline };
  entries?: Record<string, Outline>;
  shape?: Record<string, Outline>;
  wrapped?: Outline;
  innerType?: Outline;
  item?: Outline;
  element?: Outline;
}

function holdsObject(schema: Outline): boolean {
  const { type = '', wrapped, innerType, item, element } = schema._zod?.def ?? schema;
  const inner = wrapped ?? innerType ?? item ?? element;
  return inner ? holdsObject(inner) : /(object|record|variant)$/.test(type);
}

/** With no JSON Schema a form is flat, so that a nested object would never get its fields. */
function refuseNesting(schema: Outline, vendor: string): void {
  const { entries, shape } = schema._zod?.def ?? schema;
  const [name] = Object.entries(entries ?? shape ?? {}).find(([, field]) => holdsObject(field)) ?? [];
  if (name === undefined) return;
  const call = vendor === 'zod' ? "z.toJSONSchema(schema, { unrepresentable: 'any' })" : 'toStandardJsonSchema(schema)';
  throw new TypeError(`The field ${name} holds an object, so bindForm() needs a JSON Schema. Pass it ${call}`);
}

/** Unless told otherwise, a library throws at the first type or check that JSON Schema can't express. */
export function jsonSchemaOf(schema: StandardSchema): JsonSchema | undefined {
  const { vendor } = schema['~standard'];
  const { jsonSchema } = (vendor === 'arktype' ? withVisibleUndefined(schema) : schema)['~standard'];
  if (!jsonSchema) {
    if (vendor === 'zod' || vendor === 'valibot') refuseNesting(schema as Outline, vendor);
    return undefined;
  }
  const convert: Convert = (libraryOptions) => jsonSchema.input({ target: 'draft-2020-12', libraryOptions });
  if (vendor === 'zod') return fromZod(convert);
  if (vendor === 'valibot') return fromValibot(convert);
  return convert(vendor === 'arktype' ? { fallback: arkFallback } : undefined);
}

/** A browser counts an emoji as two characters, and so do these. Zod and JSON Schema count it as one. */
export const countsLikeBrowsers = ({ '~standard': { vendor } }: StandardSchema): boolean =>
  vendor === 'valibot' || vendor === 'arktype';
