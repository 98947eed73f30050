// Resolves the references and combinations of a JSON Schema.

export interface JsonSchema {
  $ref?: string;
  allOf?: JsonSchema[];
  anyOf?: JsonSchema[];
  oneOf?: JsonSchema[];
  /** Besides JSON's own types, `'date'`, `'bigint'`, `'undefined'`, `'set'` and `'map'`. */
  type?: string | string[];
  title?: string;
  /** Ours: the title of one constant of a union, which the union's own would hide. */
  label?: string | undefined;
  /** Ours: whether it takes `undefined`, which JSON Schema can say only of an object's key. */
  mayBeAbsent?: boolean;
  /** Ours: a `null` among its alternatives doesn't count. */
  neverNull?: boolean;
  /** Ours: the rest describes what a function of the user's makes of the input. */
  convertsItself?: boolean;
  default?: unknown;
  const?: unknown;
  enum?: unknown[];
  format?: string;
  writeOnly?: boolean;
  contentMediaType?: string;
  minLength?: number;
  maxLength?: number | undefined;
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  exclusiveMaximum?: number;
  multipleOf?: number;
  items?: JsonSchema | boolean;
  prefixItems?: JsonSchema[];
  minItems?: number;
  maxItems?: number;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  additionalProperties?: JsonSchema | boolean;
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
  if (inner.properties && outer.properties) {
    const { properties } = inner;
    // Both sides of an intersection may describe one key, each with some of its fields.
    const both = Object.entries(outer.properties).map(([key, own]): [string, JsonSchema] => [
      key,
      Object.hasOwn(properties, key) && own.properties ? { allOf: [own, properties[key]!] } : own,
    ]);
    merged.properties = { ...properties, ...Object.fromEntries(both) };
  }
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
