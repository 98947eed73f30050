import { checkOptions } from '../codec/options';
import { logError } from '../query/hooks';
import type { Query } from '../query/query';
import { arrangeInitial, arrangeSent } from './entries';
import type { Group } from './fields';
import { addKeptFiles, addOmitted, KEEP_FILES, type KeepFiles, type Omitted } from './files';
import { FormBase, type Outcome } from './form';
import { type KeepFilesOptions, KeptFiles } from './kept-files';
import { type FormMessages, MESSAGES } from './messages';
import { locateField, MAX_DEPTH, shapeOf } from './paths';
import type { FieldName, OutputOf, StandardSchema } from './standard-schema';
import { findSubmission, isFor, paramsOf, type Sent, type Submission } from './submission';
import { type FormError, validate } from './validate';

/** An object is for a nested object, or for a row. */
type InitialValue = string | number | bigint | boolean | Date | File | object | null | undefined;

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
  /** Keeps the chosen files while the visitor corrects the form. Without it, the form asks for them again. */
  keepFiles?: KeepFilesOptions | undefined;
}

/** What `failedForms` adds to a form that it gives. */
export interface FailedDetails {
  omitted?: Omitted;
  wasRefused?: boolean;
}

/** A schema bound to a request. `if (form.ok)` gives it its `value`. */
export type Form<Schema extends StandardSchema = StandardSchema> = FormBase<FieldName<Schema>> &
  ({ readonly ok: true; readonly value: OutputOf<Schema> } | { readonly ok: false });

const OPTION_TYPES = {
  initial: 'object',
  method: 'string',
  name: 'string',
  failed: 'object',
  messages: 'object',
  keepFiles: 'object',
};

function checkArguments(q: Query, schema: StandardSchema, options: FormOptions): void {
  if (typeof q?.multiParam !== 'function' || typeof schema?.['~standard']?.validate !== 'function') {
    throw new TypeError('bindForm() takes a Query and a Standard Schema, such as one from Zod, Valibot or ArkType');
  }
  checkOptions('bindForm()', options, OPTION_TYPES);
  const texts = Object.fromEntries(Object.keys(MESSAGES).map((key) => [key, 'string']));
  checkOptions('messages', options.messages ?? {}, texts);
  if (!/^(get|post)$/i.test(options.method ?? 'post')) throw new TypeError("The option method must be 'get' or 'post'");
  if (options.failed && !options.failed.values)
    throw new TypeError('The option failed must be the result of failedForms(session).take(): await it');
}

/** Most refusals leave nothing of the request, and a blank form would invite the visitor to save blanks. */
const isLost = (shape: Group, sent: Sent): boolean => ![...sent.keys()].some((name) => locateField(shape, name));

/** It is not validated again, since it has lost its passwords. */
function outcomeOfFailed(
  shape: Group,
  name: string,
  failed: NonNullable<FormOptions['failed']> & FailedDetails,
  kept: KeptFiles | undefined,
): Outcome | undefined {
  const sent = paramsOf(failed.values);
  const errors = Object.entries(failed.errors).flatMap(([key, messages = []]) =>
    (typeof messages === 'string' ? messages.split('\n') : messages).map((message): FormError => [
      locateField(shape, key) ? key : '',
      message,
    ]),
  );
  // A stored form of version 1, and a body that was no form, show a refusal only by the status before the message.
  const wasRefused = failed.wasRefused ?? errors.some(([key, message]) => key === '' && /^[45]\d\d /.test(message));
  if (!isFor(name, sent, wasRefused)) return undefined;
  if (wasRefused && isLost(shape, sent)) return { sent: undefined, errors, errorStatus: 200 };
  const { omitted = [] } = failed;
  addKeptFiles(sent, shape, kept, false);
  addOmitted(sent, omitted, kept);
  return { sent: arrangeSent(shape, sent, new Set(omitted.map(([field]) => field))), errors, errorStatus: 200 };
}

async function outcomeOfSubmission(
  schema: StandardSchema,
  shape: Group,
  { sent, refusal }: Submission,
  messages: Partial<FormMessages>,
  kept: KeptFiles | undefined,
): Promise<Outcome> {
  kept?.sweep();
  addKeptFiles(sent, shape, kept, !refusal);
  const entries = arrangeSent(shape, sent);
  if (refusal) {
    const errors: FormError[] = [['', refusal.message]];
    return { sent: isLost(shape, sent) ? undefined : entries, errors, errorStatus: refusal.status };
  }
  if (entries.isTooDeep) {
    return { sent: entries, errors: [['', `A field is nested more than ${MAX_DEPTH} deep.`]], errorStatus: 422 };
  }
  return { sent: entries, errorStatus: 422, ...(await validate(schema, shape, entries, messages)) };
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
  const { initial = {}, method = 'post', name = '', failed, messages = {}, keepFiles } = options;
  const kept = keepFiles && new KeptFiles(keepFiles, (line) => logError(q, line));
  const shape = shapeOf(schema);
  const isGet = method.toLowerCase() === 'get';
  const submission = findSubmission(q, (key) => locateField(shape, key) !== undefined, name, isGet);
  const outcome = submission
    ? await outcomeOfSubmission(schema, shape, submission, messages, kept)
    : failed && outcomeOfFailed(shape, name, failed, kept);
  const form = new FormBase({ shape, name, initial: arrangeInitial(shape, initial), messages, kept }, outcome);
  if (submission && !isGet) {
    const value: KeepFiles = (errors) => form.keepFiles(errors);
    Object.defineProperty(q, Symbol.for(KEEP_FILES), { value, configurable: true });
  }
  return form;
}
