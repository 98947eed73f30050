// The parts of Standard Schema and Standard JSON Schema (standardschema.dev) that forms use.

export interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Result<Output> = { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** A schema from Zod, Valibot, ArkType or any other library that follows Standard Schema. */
export interface StandardSchema<Input = unknown, Output = unknown> {
  readonly '~standard': {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => Result<Output> | Promise<Result<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
    readonly jsonSchema?: {
      readonly input: (options: { target: 'draft-2020-12'; libraryOptions?: Record<string, unknown> }) => object;
    };
  };
}

export type InputOf<Schema extends StandardSchema> = NonNullable<Schema['~standard']['types']>['input'];
export type OutputOf<Schema extends StandardSchema> = NonNullable<Schema['~standard']['types']>['output'];

/** A schema may hold itself, so paths are spelled out to this depth and any deeper one passes. */
type Depth = [1, 1, 1, 1, 1, 1, 1, 1];

/** What may follow the name of a field of this type: `.city` or `[0].qty`. A list of plain values has one name. */
type Below<Value, Left> = unknown extends Value
  ? `.${string}` | `[${string}`
  : Value extends string | number | bigint | boolean | Date | Blob | null | undefined
    ? never
    : Left extends [1, ...infer Rest]
      ? Value extends readonly (infer Item)[]
        ? RowPaths<Below<Item, Rest>, Item>
        : `.${NamesIn<Value, Rest>}`
      : `.${string}` | `[${string}`;

type RowPaths<Paths extends string, Item> = [Paths | Extract<Item, readonly unknown[]>] extends [never]
  ? never
  : `[${number}]` | `[${number}]${Paths}`;

/** Of a union, the names of every member. */
type NamesIn<Input, Left = Depth> = unknown extends Input
  ? string
  : Input extends object
    ? { [Key in keyof Input & string]: Key | `${Key}${Below<Input[Key], Left>}` }[keyof Input & string]
    : never;

/** The names of a schema's fields, such as `name`, `address.city` and `rows[0].qty`. */
export type FieldName<Schema extends StandardSchema> = NamesIn<InputOf<Schema>>;
