// A field as one page shows it.
import { urlEncode } from '../codec/percent';
import { childOf, type Entry, entryOf } from './entries';
import type { Field } from './fields';
import type { Step } from './paths';
import { textsOf } from './values';

export interface BoundField {
  name: string;
  steps: Step[];
  field: Field;
  id: string;
  entry: Entry | undefined;
  /** What was sent, or else the initial values. */
  texts: string[];
  isInitial: boolean;
  /** The default, where showing it as a value would fill in a row that the visitor has not touched. */
  placeholder: string | undefined;
  /** The id of its error, if it has one. */
  errorId: string | undefined;
}

/** Whether the visitor may leave all that it holds blank. */
const mayStayBlank = ({ isRow, field }: Step): boolean =>
  isRow || (field.group !== undefined && !field.isRequired && field.default === undefined);

const defaults = new WeakMap<Field, Entry>();

function defaultOf(field: Field): Entry | undefined {
  if (field.default !== undefined && !defaults.has(field)) defaults.set(field, entryOf(field, field.default));
  return defaults.get(field);
}

/** Defaults stand in for what is missing, but not inside a spare row or an absent group, which must stay blank. */
function initialEntry(initial: Entry, steps: Step[]): Entry | undefined {
  let entry: Entry | undefined = initial;
  for (const step of steps) {
    entry = childOf(entry, step) ?? (step.isRow ? undefined : defaultOf(step.field));
    if (mayStayBlank(step) && !entry?.parts && !entry?.rows && step !== steps.at(-1)) return undefined;
  }
  return entry;
}

export function bindField(formName: string, name: string, steps: Step[], root: Entry, isInitial: boolean): BoundField {
  const { field } = steps.at(-1)!;
  const entry = isInitial ? initialEntry(root, steps) : steps.reduce<Entry | undefined>(childOf, root);
  // A browser would not send a form whose spare row has a required control.
  const isOptional = steps.some((step, at) => mayStayBlank(step) && (step.isRow || at < steps.length - 1));
  const values = isInitial ? entry?.values : entry?.values.filter((value) => typeof value === 'string');
  const keepsBlanks = field.blankItem !== undefined || field.places.length > 0;
  const isPlain = typeof field.default === 'string' || typeof field.default === 'number';
  return {
    name,
    steps,
    field: isOptional ? { ...field, isRequired: false, default: undefined } : field,
    // An id may hold no space.
    id: urlEncode(formName ? `${formName}-${name}` : name),
    entry,
    texts: field.holdsValues ? textsOf(keepsBlanks ? values?.map((value) => value ?? '') : values) : [],
    isInitial,
    placeholder: isOptional && isPlain ? String(field.default) : undefined,
    errorId: undefined,
  };
}

/** `first_name` and `firstName` give `First name`. */
function inWords(key: string): string {
  const parted = key.replace(/(?<=[a-z])[A-Z](?=[a-z])/g, (capital) => ` ${capital.toLowerCase()}`);
  const words = parted.replace(/[_-]+/g, ' ').trim();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** The schema's titles, or else the keys in words: `rows[1].qty` gives `Rows 2, Qty`. */
export function labelOf({ steps }: BoundField): string {
  const parts: string[] = [];
  for (const { key, isRow, field } of steps) {
    const list = isRow ? parts.pop() : undefined;
    parts.push(isRow ? `${field.title ?? list} ${Number(key) + 1}` : (field.title ?? inWords(key)));
  }
  return parts.join(', ');
}
