// Gets a schema's JSON Schema, and resolves its references and combinations.
import type { StandardSchema } from './standard-schema';

export interface JsonSchema {
  $ref?: string;
  allOf?: JsonSchema[];
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  /** Besides JSON's own types, `'date'` and `'bigint'`. */
  type?: string | string[];
  title?: string;
  /** Ours: the title of one constant of a union, which the union's own would hide. */
  label?: string | undefined;
  default?: unknown;
  const?: unknown;
  enum?: unknown[];
  format?: string;
  writeOnly?: boolean;
  contentMediaType?: string;
  minLength?: number;
  maxLength?: number;
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  exclusiveMaximum?: number;
  multipleOf?: number;
  items?: JsonSchema | boolean;
  prefixItems?: JsonSchema[];
  minItems?: number;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  additionalProperties?: JsonSchema | boolean;
}

/** What a form can hold and JSON cannot. */
const BEYOND_JSON = new Map<unknown, JsonSchema>([
  ['date', { type: 'date' }],
  ['bigint', { type: 'bigint' }],
  ['file', { type: 'string', format: 'binary' }],
]);

/** Unless told otherwise, a library throws at the first type or check that JSON Schema can't express. */
const LIBRARY_OPTIONS: Record<string, Record<string, unknown>> = {
  zod: {
    unrepresentable: 'any',
    override: (context: { zodSchema: { _zod: { def: { type: string } } }; jsonSchema: JsonSchema }) =>
      Object.assign(context.jsonSchema, BEYOND_JSON.get(context.zodSchema._zod.def.type)),
  },
  valibot: {
    errorMode: 'ignore',
    overrideSchema: (context: { valibotSchema: { type: string }; jsonSchema: JsonSchema }) => ({
      ...context.jsonSchema,
      ...BEYOND_JSON.get(context.valibotSchema.type),
    }),
    overrideAction: (context: { valibotAction: { type: string; requirement: string[] }; jsonSchema: JsonSchema }) => {
      const { type, requirement } = context.valibotAction;
      return type === 'mime_type' && { ...context.jsonSchema, contentMediaType: requirement.join() };
    },
  },
  arktype: {
    fallback: (context: { base: JsonSchema; code: string; domain?: string; proto?: { name: string } }) => ({
      ...context.base,
      ...BEYOND_JSON.get(context.domain ?? context.proto?.name.toLowerCase() ?? context.code),
    }),
  },
};

export function jsonSchemaOf({ '~standard': { jsonSchema, vendor } }: StandardSchema): JsonSchema | undefined {
  return jsonSchema?.input({ target: 'draft-2020-12', libraryOptions: LIBRARY_OPTIONS[vendor] });
}

/** Follows a JSON Pointer such as `#/$defs/Price`. Any other reference allows anything. */
function resolve(reference: string, root: JsonSchema): JsonSchema {
  const [start, ...steps] = reference.split('/').map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  let found: unknown = start === '#' ? root : undefined;
  for (const step of steps) found = (found as Record<string, unknown> | undefined)?.[step];
  return found ?? {};
}

function merge(inner: JsonSchema, outer: JsonSchema): JsonSchema {
  const merged = { ...inner, ...outer };
  if (inner.properties && outer.properties) merged.properties = { ...inner.properties, ...outer.properties };
  if (inner.required && outer.required) merged.required = [...inner.required, ...outer.required];
  return merged;
}

const withLabel = (part: JsonSchema): JsonSchema => ('const' in part ? { ...part, label: part.title } : part);

/** The alternatives that a schema allows, each with at most one type and with no `$ref`, `allOf`, `anyOf` or `oneOf`. */
export function branchesOf(schema: JsonSchema, root: JsonSchema, followed: string[] = []): JsonSchema[] {
  if (!(schema.$ref ?? schema.allOf ?? schema.anyOf ?? schema.oneOf) && !Array.isArray(schema.type)) return [schema];
  const { $ref, allOf = [], anyOf, oneOf, type, ...own } = schema;
  if ($ref !== undefined && followed.includes($ref)) return [];
  const expand = (part: JsonSchema): JsonSchema[] => branchesOf(part, root, followed);
  const conditions = [
    type && [type].flat().map((name) => ({ type: name })),
    $ref && branchesOf(resolve($ref, root), root, [...followed, $ref]),
    ...allOf.map(expand),
    ...[anyOf, oneOf].map((parts) => parts?.map(withLabel).flatMap(expand)),
  ];
  let branches: JsonSchema[] = [own];
  for (const options of conditions) {
    if (options) branches = branches.flatMap((branch) => options.map((option) => merge(option, branch)));
  }
  return branches;
}
