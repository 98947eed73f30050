import { checkOptions } from '../codec/options';
import type { Query } from '../query/query';
import { type Shape, shapeOf } from './fields';
import { FormBase, type Outcome } from './form';
import { type FormMessages, MESSAGES } from './messages';
import type { FieldName, OutputOf, StandardSchema } from './standard-schema';
import { findSubmission, isField, isFor, paramsOf, type Sent } from './submission';
import { type FormError, validate } from './validate';

type InitialValue = string | number | bigint | boolean | Date | File | null | undefined;

export interface FormOptions<Name extends string = string> {
  /** What a first visit shows, in place of the schema's defaults. */
  initial?: { readonly [Key in Name]?: InitialValue | readonly InitialValue[] } | undefined;
  /** The method of the form element. Default `'post'`, and then no GET counts as a submission. */
  method?: 'get' | 'post' | undefined;
  /** Tells the forms of one page apart, and goes before each id. Put `form.field()` into such a form. */
  name?: string | undefined;
  /** A form that failed before a redirect, from `failedForms(session).take()`. */
  failed?: { values: Query; errors: Readonly<Record<string, string | readonly string[] | undefined>> } | undefined;
  /** Other words for the errors that are found before the validator runs. */
  messages?: Partial<FormMessages> | undefined;
}

/** A schema bound to a request. `if (form.ok)` gives it its `value`. */
export type Form<Schema extends StandardSchema = StandardSchema> = FormBase<FieldName<Schema>> &
  ({ readonly ok: true; readonly value: OutputOf<Schema> } | { readonly ok: false });

const OPTION_TYPES = { initial: 'object', method: 'string', name: 'string', failed: 'object', messages: 'object' };

function checkArguments(q: Query, schema: StandardSchema, options: FormOptions): void {
  if (typeof q?.multiParam !== 'function' || typeof schema?.['~standard']?.validate !== 'function') {
    throw new TypeError('bindForm() takes a Query and a Standard Schema, such as one from Zod, Valibot or ArkType');
  }
  checkOptions('bindForm()', options, OPTION_TYPES);
  const texts = Object.fromEntries(Object.keys(MESSAGES).map((key) => [key, 'string']));
  checkOptions('messages', options.messages ?? {}, texts);
  if (!/^(get|post)$/i.test(options.method ?? 'post')) throw new TypeError("The option method must be 'get' or 'post'");
  if (options.failed && !options.failed.values)
    throw new TypeError('The option failed takes what take() gives: await it');
}

const statusIn = (refusal: string): number | undefined => (/^[45]\d\d /.test(refusal) ? parseInt(refusal) : undefined);

/** Most refusals leave nothing of the request, and a blank form would invite the visitor to save blanks. */
const unlessLost = (shape: Shape, sent: Sent): Sent | undefined =>
  [...sent.keys()].some((name) => isField(shape, name)) ? sent : undefined;

/** It is not validated again, since it has lost its passwords and files. */
function outcomeOfFailed(shape: Shape, name: string, failed: FormOptions['failed']): Outcome | undefined {
  if (!failed) return undefined;
  const sent = paramsOf(failed.values);
  const errors = Object.entries(failed.errors).flatMap(([key, messages = []]) =>
    (typeof messages === 'string' ? messages.split('\n') : messages).map((message): FormError => [
      isField(shape, key) ? key : '',
      message,
    ]),
  );
  const wasRefused = errors.some(([key, message]) => key === '' && statusIn(message));
  if (!isFor(name, sent, wasRefused)) return undefined;
  return { sent: wasRefused ? unlessLost(shape, sent) : sent, errors, errorStatus: 200 };
}

/**
 * Reads a request's form into a schema's types, validates it, and gives the controls to show it again.
 * @example
 * const form = await bindForm(q, z.object({ name: z.string().max(100), qty: z.number().int() }));
 * if (form.ok) save(form.value);
 * else q.print(q.header({ status: form.status }), html`<form method="post">${form.summary()} …</form>`);
 */
export async function bindForm<Schema extends StandardSchema>(
  q: Query,
  schema: Schema,
  options: FormOptions<FieldName<Schema>> = {},
): Promise<Form<Schema>> {
  checkArguments(q, schema, options);
  const { initial = {}, method = 'post', name = '', failed } = options;
  const shape = shapeOf(schema);
  const submission = findSubmission(q, shape, name, method.toLowerCase() === 'get');
  let outcome: Outcome | undefined;
  if (!submission) {
    outcome = outcomeOfFailed(shape, name, failed);
  } else if (submission.refusal) {
    const { sent, refusal } = submission;
    outcome = { sent: unlessLost(shape, sent), errors: [['', refusal]], errorStatus: statusIn(refusal) ?? 500 };
  } else {
    const { sent } = submission;
    outcome = { sent, errorStatus: 422, ...(await validate(schema, shape, sent, options.messages ?? {})) };
  }
  return new FormBase(shape, name, initial, outcome);
}
