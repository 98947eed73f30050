// Arranges what was sent, or the initial values, in the shape of the schema.
import type { Field, Group } from './fields';
import { locate, locateField, MAX_DEPTH, nameBelow, type Step } from './paths';
import type { Sent, SentValue } from './submission';

/** What a field holds. Rows are in a Map, so that a huge row number costs nothing. */
export interface Entry<Value = unknown> {
  values: Value[];
  parts?: Map<string, Entry<Value>>;
  rows?: Map<string, Entry<Value>>;
}

export interface SentEntry extends Entry<SentValue> {
  parts?: Map<string, SentEntry>;
  rows?: Map<string, SentEntry>;
  /** Whether it, or anything in it, is more than blank. */
  isFilled?: boolean;
  /** The name in the request, where its row may have had another number. */
  sentAs?: string;
}

export const childOf = <E extends Entry>(entry: E | undefined, { key, isRow }: Step): E | undefined =>
  (isRow ? entry?.rows : entry?.parts)?.get(key) as E | undefined;

/** The entry of each step, which is made if it is missing. */
function entriesAlong<E extends Entry>(root: E, steps: Step[]): E[] {
  let parent: Entry = root;
  return steps.map(({ key, isRow }) => {
    const children = isRow ? (parent.rows ??= new Map<string, Entry>()) : (parent.parts ??= new Map<string, Entry>());
    if (!children.has(key)) children.set(key, { values: [] });
    return (parent = children.get(key)!) as E;
  });
}

/** Numbers the rows that stay from 0, in the order of the numbers that they had. */
function closeGaps<E extends Entry>(entry: E, stays: (row: E) => boolean | undefined): E {
  if (entry.rows) {
    const rows = [...entry.rows].filter(([, row]) => stays(row as E)).sort(([a], [b]) => Number(a) - Number(b));
    entry.rows = new Map(rows.map(([, row], at) => [String(at), row]));
    for (const row of entry.rows.values()) closeGaps(row as E, stays);
  }
  for (const part of entry.parts?.values() ?? []) closeGaps(part as E, stays);
  return entry;
}

const isBlank = (value: SentValue): boolean => typeof value === 'string' && value.trim() === '';

/**
 * Blank rows are dropped here, so that the value, the errors and the controls all number the rows alike.
 * `withheld` names the fields that were filled in but not stored, such as passwords.
 */
export function arrangeSent(shape: Group, sent: Sent, withheld?: Set<string>): SentEntry & { isTooDeep: boolean } {
  const root = { values: [], isTooDeep: false };
  for (const [name, values] of sent) {
    const steps = locate(shape, name);
    if (!steps) continue;
    if (steps.length > MAX_DEPTH) {
      root.isTooDeep = true;
      continue;
    }
    const entries = entriesAlong<SentEntry>(root, steps);
    Object.assign(entries.at(-1)!, { values, sentAs: name });
    if (withheld?.has(name) || !values.every(isBlank)) for (const entry of entries) entry.isFilled = true;
  }
  closeGaps<SentEntry>(root, (row) => row.isFilled);
  return root;
}

const holdsFields = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !(value instanceof Date || value instanceof Blob);

/** The entry for an initial value or a default. `above` has the objects around it, as records may refer to each other. */
export function entryOf(field: Field, value: unknown, above: unknown[] = []): Entry {
  if (!holdsFields(value)) return { values: [value] };
  if (above.includes(value)) return { values: [] };
  const below = [...above, value];
  if (Array.isArray(value)) {
    const row = field.row?.();
    if (!row || !value.some(holdsFields)) return { values: value };
    return { values: [], rows: new Map(value.map((item, at) => [String(at), entryOf(row, item, below)])) };
  }
  const group = field.group?.();
  if (!group) return { values: [value] };
  const parts = new Map<string, Entry>();
  for (const [key, part] of Object.entries(value)) {
    const child = group.named.get(key) ?? group.others;
    if (child && part !== undefined) parts.set(key, entryOf(child, part, below));
  }
  return { values: [], parts };
}

/** Its keys are the names of fields, and so may be paths. */
export function arrangeInitial(shape: Group, initial: object): Entry {
  const root: Entry = { values: [] };
  for (const [name, value] of Object.entries(initial)) {
    const steps = value === undefined ? undefined : locateField(shape, name);
    if (steps) Object.assign(entriesAlong(root, steps).at(-1)!, entryOf(steps.at(-1)!.field, value));
  }
  return closeGaps(root, () => true);
}

/** Every entry below this one, with its name. */
export function* walk(entry: SentEntry, name = ''): Generator<[name: string, entry: SentEntry]> {
  for (const isRow of [false, true]) {
    for (const [key, child] of (isRow ? entry.rows : entry.parts) ?? []) {
      const own = nameBelow(name, key, isRow);
      yield [own, child];
      if (child.parts ?? child.rows) yield* walk(child, own);
    }
  }
}
