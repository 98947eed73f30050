// Builds the validator's input from what was sent.
import { isPasswordName } from '../codec/secret-names';
import type { SentEntry } from './entries';
import { type Field, type Group, isOnly, isWriteOnly } from './fields';
import { MAX_DEPTH, nameBelow } from './paths';
import { isFile, type SentValue } from './submission';
import { type Problem, type Reading, readValue } from './values';

export interface Input {
  value: Record<string, unknown>;
  /** The fields that could not be read, which are left out. */
  unread: Map<string, Problem>;
  /** The fields whose schema got their text, to convert it itself. The value says whether that was blank. */
  asText: Map<string, boolean>;
}

/** Where in the form a field is. */
interface Place {
  name: string;
  depth: number;
  /** Whether an object or a list around it has a function of its own that wants the text. */
  isInsideConverter: boolean;
}

const placeBelow = (parent: Place, name: string, converts: boolean): Place => ({
  name,
  depth: parent.depth + 1,
  isInsideConverter: parent.isInsideConverter || converts,
});

function readOne(field: Field, value: SentValue, asText: boolean): Reading | undefined {
  if (!isFile(value)) return asText ? { value } : readValue(field, value);
  return value.file ? { value: value.file } : { problem: 'fileAgain', fileName: value.name };
}

/** Gives undefined to leave the field out. */
function readNothing(field: Field, wasSent: boolean): Reading | undefined {
  // An update must be able to tell a field that was cleared from one that the page doesn't have.
  if (wasSent && field.isNullable) return { value: null };
  if (field.isList || !isOnly(field, 'boolean')) return field.whenEmpty;
  // A box that is not ticked sends nothing. A select that is left blank sends an empty value, which is no answer.
  const isUnanswered = wasSent ? field.default === undefined : !field.choices.has('false');
  return isUnanswered && !field.isRequired ? field.whenEmpty : { value: false };
}

function readValues(field: Field, sent: SentValue[], asText = false): Reading | undefined {
  if (field.isList === false && sent.length > 1) return { problem: 'repeated' };
  if (field.places.length > 0 && !asText && sent.every((each) => each === ''))
    return readNothing(field, sent.length > 0);
  const values = [];
  for (const [at, each] of sent.entries()) {
    const place = field.places[at];
    const reading = readOne(place ?? field, each, asText) ?? (place ? place.whenEmpty : field.blankItem);
    if (reading?.problem) return reading;
    if (reading) values.push(reading.value);
  }
  if (values.length === 0) return asText && !field.isList ? field.whenEmpty : readNothing(field, sent.length > 0);
  const isList = values.length > 1 || (field.isList && !(asText && field.converts === 'field'));
  return { value: isList ? values : values[0] };
}

/** Of a union, the one member whose required choices, such as `kind: 'card'`, were made. Otherwise all fields. */
function memberFor(group: Group, entry: SentEntry | undefined): Group {
  const fits = ([key, field]: [string, Field]): boolean => {
    if (!field.isRequired || field.isList || field.choices.size === 0) return true;
    const reading = readValues(field, entry?.parts?.get(key)?.values ?? []);
    if (!reading || reading.problem) return false;
    const choice = field.choices.get(String(reading.value));
    return choice !== undefined && choice.value === reading.value;
  };
  const fitting = group.members.filter(({ named }) => [...named].every(fits));
  return fitting.length === 1 ? fitting[0]! : group;
}

/** Whether a group in which nothing is filled in still reaches the validator as an object. */
function countsWhenBlank(field: Field, group: Group, wasSent: boolean): boolean {
  // Then each of its fields gets its own error.
  if (field.isRequired) return true;
  if (field.default === undefined || (wasSent && field.isNullable)) return false;
  // Boxes that were all cleared send nothing, and must not fall back to the default.
  const fields = [...group.named.values()];
  const isBox = (each: Field): boolean => each.isList === true || isOnly(each, 'boolean');
  return wasSent || (fields.some(isBox) && fields.every((each) => isBox(each) || !each.isRequired));
}

/** `convert` names the fields to convert although their schema has a function of its own. */
export function readInput(shape: Group, root: SentEntry, convert?: Set<string>): Input {
  const unread: Input['unread'] = new Map();
  const asText: Input['asText'] = new Map();

  function readGroup(group: Group, entry: SentEntry | undefined, place: Place): Input['value'] {
    const { named, others } = memberFor(group, entry);
    const keys = new Set([...named.keys(), ...(entry?.parts?.keys() ?? [])]);
    // With no prototype, an empty field named `constructor` is absent, and `__proto__` is just a name.
    const object = ([...keys].some((key) => key in Object.prototype) ? Object.create(null) : {}) as Input['value'];
    for (const key of keys) {
      const field = named.get(key) ?? others;
      const below = placeBelow(place, nameBelow(place.name, key), group.converts);
      const reading = field && readField(field, entry?.parts?.get(key), below);
      if (reading) object[key] = reading.value;
    }
    return object;
  }

  function readField(field: Field, entry: SentEntry | undefined, place: Place): { value: unknown } | undefined {
    const reading = readAny(field, entry, place);
    if (!reading?.problem) return reading;
    unread.set(place.name, reading);
    return undefined;
  }

  function readAny(field: Field, entry: SentEntry | undefined, place: Place): Reading | undefined {
    const { name } = place;
    const { values = [], rows, parts } = entry ?? {};
    const hasValues = values.some((value) => value !== '');
    const hasRows = field.row !== undefined && rows !== undefined && rows.size > 0;
    const hasParts = field.group !== undefined && parts !== undefined && [...parts.values()].some((p) => p.isFilled);
    if (Number(hasValues) + Number(hasRows) + Number(hasParts) > 1) return { problem: 'repeated' };

    if (hasRows) {
      const row = field.row!();
      const placeOf = (at: string): Place => placeBelow(place, nameBelow(name, at, true), field.converts !== undefined);
      return { value: Array.from(rows, ([at, each]) => readField(row, each, placeOf(at))?.value) };
    }
    if (field.group && !hasValues && place.depth <= MAX_DEPTH) {
      const group = field.group();
      const isOnlyGroup = !field.row && field.kinds.length === 0 && field.choices.size === 0;
      if (hasParts || (isOnlyGroup && countsWhenBlank(field, group, entry !== undefined))) {
        return { value: readGroup(group, entry, place) };
      }
    }
    if (values.length === 0 && (rows ?? parts)) return readNothing(field, true);
    // A page never shows a stored file or password, so a blank one is unchanged and not cleared.
    const isUnchanged =
      field.isNullable && !hasValues && (isOnly(field, 'file') || isWriteOnly(field) || isPasswordName(name));
    if (isUnchanged) return field.whenEmpty;
    const wantsText = (field.converts !== undefined || (place.isInsideConverter && hasValues)) && !convert?.has(name);
    if (wantsText) asText.set(name, !hasValues);
    return readValues(field, values, wantsText);
  }

  return { value: readGroup(shape, root, { name: '', depth: 0, isInsideConverter: false }), unread, asText };
}
