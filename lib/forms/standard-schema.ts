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

/** Of a union, the names of every member. */
type NamesIn<Input> = unknown extends Input ? string : Input extends object ? keyof Input & string : never;

/** The names of a schema's fields. */
export type FieldName<Schema extends StandardSchema> = NamesIn<InputOf<Schema>>;
