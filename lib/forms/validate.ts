// Builds the validator's input from what was sent, and sorts its issues by field.
import { isSecretName } from '../codec/secret-names';
import { type Field, type Fields, isOnly, isWriteOnly, type Shape } from './fields';
import { type FormMessages, MESSAGES } from './messages';
import type { Issue, StandardSchema } from './standard-schema';
import { isData, isField, type Sent } from './submission';
import { type Reading, readValue } from './values';

/** A message, and the name of its field or `''` for the whole form. */
export type FormError = [name: string, message: string];

/** Gives undefined to leave the field out. */
function readField(field: Field, sent: (string | File)[]): Reading | undefined {
  if (field.isList === false && sent.length > 1) return { problem: 'repeated' };
  const readings = sent.flatMap((value) => (typeof value === 'string' ? (readValue(field, value) ?? []) : { value }));
  const values = [];
  for (const reading of readings) {
    if (reading.problem) return reading;
    values.push(reading.value);
  }
  if (values.length > 0) return { value: field.isList || values.length > 1 ? values : values[0] };
  // A box that is not ticked sends nothing. A select's empty choice can still mean null.
  const isUnticked = !field.isList && isOnly(field, 'boolean') && !(sent.length > 0 && field.whenEmpty?.value === null);
  return isUnticked ? { value: false } : field.whenEmpty;
}

/** Of a union, the one member whose required choices, such as `kind: 'card'`, were made. Otherwise all fields. */
function memberFor(shape: Shape, sent: Sent): Fields {
  const fits = ([name, field]: [string, Field]): boolean => {
    if (!field.isRequired || field.isList || field.choices.length === 0) return true;
    const reading = readField(field, sent.get(name) ?? []);
    return field.choices.some(({ value }) => reading && !reading.problem && value === reading.value);
  };
  const fitting = shape.members.filter(({ named }) => [...named].every(fits));
  return fitting.length === 1 ? fitting[0]! : shape;
}

/** Some validators quote what they were given, and a message goes into pages and sessions. */
function withoutSecrets(errors: FormError[], shape: Shape, sent: Sent): FormError[] {
  if (!errors.some(([, message]) => message.includes('"'))) return errors;
  const isSecret = (name: string): boolean =>
    isSecretName(name) || (shape.named.has(name) && isWriteOnly(shape.named.get(name)!));
  const quoted = [...sent]
    .flatMap(([name, values]) => (isField(shape, name) && isSecret(name) ? values : []))
    .flatMap((value) => (typeof value === 'string' && value ? [`"${value}"`, JSON.stringify(value)] : []));
  return errors.map(([name, message]) => {
    // The schema may have trimmed the secret, or changed its case.
    const own = isSecret(name) ? message.replace(/\b(received|was) ".*"/is, '$1 "…"') : message;
    return [name, quoted.reduce((text, secret) => text.replaceAll(secret, '"…"'), own)];
  });
}

function nameOf({ path }: Issue, shape: Shape): string {
  const [step] = path ?? [];
  const key = typeof step === 'object' ? step.key : step;
  return typeof key === 'string' && isField(shape, key) ? key : '';
}

export async function validate(
  schema: StandardSchema,
  shape: Shape,
  sent: Sent,
  messages: Partial<FormMessages>,
): Promise<{ errors: FormError[]; value?: unknown }> {
  const { named, others } = memberFor(shape, sent);
  // With no prototype, an empty field named `constructor` is absent.
  const input = Object.create(null) as Record<string, unknown>;
  const unread = new Map<string, string>();
  for (const name of new Set([...named.keys(), ...sent.keys()])) {
    const field = named.get(name) ?? (isData(name) ? others : undefined);
    const reading = field && readField(field, sent.get(name) ?? []);
    if (reading?.problem) unread.set(name, messages[reading.problem] ?? MESSAGES[reading.problem]);
    else if (reading) input[name] = reading.value;
  }

  const result = await schema['~standard'].validate(input);
  if (!result.issues) {
    if (unread.size > 0) return { errors: [...unread] };
    // ArkType gives the input back.
    const isBare = result.value != null && Object.getPrototypeOf(result.value) === null;
    return { errors: [], value: isBare ? { ...result.value } : result.value };
  }
  const errors = Array.from(result.issues, (issue): FormError => [nameOf(issue, shape), issue.message]);
  // The validator takes a field that could not be read for a missing one.
  const genuine = errors.filter(([name]) => !unread.has(name));
  return { errors: [...unread, ...withoutSecrets(genuine, shape, sent)] };
}
