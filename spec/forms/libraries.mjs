// The same building blocks in each validator, so that one test can run on all of them.
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import * as v from 'valibot';
import * as z from 'zod';
import * as mini from 'zod/mini';

const fromZod = (lib) => ({
  text: lib.string(),
  number: lib.number(),
  boolean: lib.boolean(),
  date: lib.date(),
  undefined: lib.undefined(),
  file: (maxSize) => lib.file().check(lib.maxSize(maxSize)),
  instance: lib.instanceof,
  literal: lib.literal,
  choice: (...values) => lib.enum(values),
  object: lib.object,
  list: (item, min = 0) => lib.array(item).check(lib.minLength(min)),
  record: (value) => lib.record(lib.string(), value),
  set: lib.set(lib.string()),
  or: (...options) => lib.union(options),
  optional: lib.optional,
  nullable: lib.nullable,
  orDefault: lib._default,
});

export const LIBRARIES = {
  Zod: { ...fromZod(z), form: z.object },
  'zod/mini': { ...fromZod(mini), form: (shape) => mini.toJSONSchema(mini.object(shape), { unrepresentable: 'any' }) },
  Valibot: {
    text: v.string(),
    number: v.number(),
    boolean: v.boolean(),
    date: v.date(),
    undefined: v.undefined(),
    file: (maxSize) => v.pipe(v.file(), v.maxSize(maxSize)),
    instance: v.instance,
    literal: v.literal,
    choice: (...values) => v.picklist(values),
    object: v.object,
    list: (item, min = 0) => v.pipe(v.array(item), v.minLength(min)),
    record: (value) => v.record(v.string(), value),
    set: v.set(v.string()),
    or: (...options) => v.union(options),
    optional: v.optional,
    nullable: v.nullable,
    orDefault: v.optional,
    form: (shape) => toStandardJsonSchema(v.object(shape)),
  },
  ArkType: {
    text: type.string,
    number: type.number,
    boolean: type.boolean,
    date: type.Date,
    undefined: type.undefined,
    file: (maxSize) => type('File').narrow(({ size }, context) => size <= maxSize || context.mustBe('smaller')),
    instance: type.instanceOf,
    literal: type.unit,
    choice: type.enumerated,
    object: type,
    list: (item, min = 0) => item.array().atLeastLength(min),
    record: (value) => type({ '[string]': value }),
    set: type('Set'),
    or: type.or,
    optional: (field) => field.optional(),
    nullable: (field) => field.or('null'),
    orDefault: (field, value) => field.default(() => value),
    form: type,
  },
};
