// The markup of each kind of control.
import { html, type Html, type HtmlValue } from '../codec/html';
import { toText } from '../codec/named';
import { urlEncode } from '../codec/percent';
import { type Attributes, constraints, element, holding, inputType } from './attributes';
import { type BoundField, labelOf } from './bound-field';
import { firstOf, isOnly, isWriteOnly } from './fields';
import { KEPT } from './submission';
import { readBoolean, textsOf, withLineFeeds } from './values';

type ChoiceValue = string | number | bigint | boolean;

/** One option of a select, or one of a group of radio buttons or checkboxes. */
export type Choice = ChoiceValue | { value: ChoiceValue; label?: HtmlValue; disabled?: boolean };

/** A file that the page offers again, with the words that it shows for it. */
export interface ShownFile {
  text: string;
  /** Undefined for one that is not kept. */
  reference: string | undefined;
}

const ISO_DATE = /^\d{4}-.{18}Z$/;

/** The part of an ISO date that each type of input shows. */
const DATE_PARTS = new Map<unknown, (iso: string) => string>([
  ['date', (iso) => iso.slice(0, 10)],
  ['month', (iso) => iso.slice(0, 7)],
  ['time', (iso) => iso.slice(11).replace(/(:00)?\.000Z|Z/, '')],
  ['datetime-local', (iso) => iso.replace(/(:00)?\.000Z|Z/, '')],
]);

/** The caller's attributes win over the schema's, but never hide the error. */
function combine({ name, id, errorId }: BoundField, implied: Attributes, given: Attributes): Attributes {
  const describedBy = [given['aria-describedby'], errorId].filter(Boolean).join(' ');
  const invalid = errorId && { 'aria-invalid': true, 'aria-describedby': describedBy };
  // These four come first in the tag, where a reader looks for them.
  return { id, type: undefined, name, value: undefined, ...implied, ...given, ...invalid };
}

/** The summary comes first on a page and links to the field's own id, so that id must exist whatever the caller's. */
function linkTarget({ id, errorId }: BoundField, given: Attributes): HtmlValue {
  return errorId && 'id' in given && given.id !== id && html`<span id="${id}"></span>`;
}

/** A caller's `value` is an initial value: what the visitor typed wins. */
function shownBy({ texts, isInitial, field }: BoundField, given: Attributes): string[] {
  if (isWriteOnly(field)) return [];
  return isInitial && 'value' in given ? textsOf(given.value) : texts;
}

/** A page may draw thousands of boxes for one field, each by a call of its own. */
const chosenSets = new WeakMap<string[], Set<string | boolean>>();

function isChosen({ field }: BoundField, texts: string[], value: string): boolean {
  const keyOf = (text: string): string | boolean =>
    (field.kinds.includes('boolean') ? readBoolean(text) : undefined) ?? withLineFeeds(text);
  if (!chosenSets.has(texts)) chosenSets.set(texts, new Set(texts.map(keyOf)));
  return chosenSets.get(texts)!.has(keyOf(value));
}

/** A date input would lose the time of a Date that has one. */
function typeOf(bound: BoundField, given: Attributes): string {
  if (given.type) return toText(given.type).toLowerCase();
  const hasTime = (text: string): boolean => /^.{10}T/.test(text) && !text.endsWith('T00:00:00.000Z');
  const isMoment = isOnly(bound.field, 'date') && shownBy(bound, given).some(hasTime);
  return isMoment ? 'datetime-local' : inputType(bound.name, bound.field);
}

/** A kept file is a ticked checkbox that holds its reference, so that clearing the box removes it. */
function fileInput(bound: BoundField, given: Attributes, files: ShownFile[]): Html {
  const isKept = files.some(({ reference }) => reference);
  const noteId = files.length > 0 && `${bound.id}-files`;
  const describedBy = [given['aria-describedby'], noteId].filter(Boolean).join(' ') || undefined;
  const own = {
    ...given,
    'aria-describedby': describedBy,
    ...(isKept && { required: false }),
    type: 'file',
    value: null,
  };
  const control = element('input', combine(bound, constraints(bound.field, 'file'), own));
  const notes = files.map(({ text, reference }) => {
    if (!reference) return html`<span class="file-again">${text}</span>`;
    const { form, disabled } = given;
    const keep = { type: 'checkbox', name: KEPT + bound.name, value: reference, checked: true, form, disabled };
    return html`<label class="kept-file">${element('input', keep)} ${text}</label>`;
  });
  return html`${linkTarget(bound, given)}${control}${noteId && html`<span id="${noteId}">${notes}</span>`}`;
}

export function input(bound: BoundField, given: Attributes, filesOf: () => ShownFile[]): Html {
  const { field, id } = bound;
  const type = typeOf(bound, given);
  if (type === 'file') return fileInput(bound, given, filesOf());
  if (type === 'checkbox' || type === 'radio') return box(bound, type, given);
  const placeholder = type === 'password' || type === 'hidden' ? undefined : bound.placeholder;
  const attributes = { ...combine(bound, { type, ...constraints(field, type), placeholder }, given), type };
  if (type === 'password') {
    return html`${linkTarget(bound, given)}${element('input', { ...attributes, value: null })}`;
  }

  const part = bound.isInitial && DATE_PARTS.get(type);
  const [first = '', ...rest] = shownBy(bound, given).map((text) => (part && ISO_DATE.test(text) ? part(text) : text));
  // Each further value of a list gets an input too, so that sending the form again loses none.
  const missing = Array<string>(Math.max(field.places.length - 1 - rest.length, 0)).fill('');
  const more = (field.isList ? [...rest, ...missing] : []).map((text, at) =>
    holding(text, {
      ...attributes,
      id: `${id}-${at + 2}`,
      required: false,
      'aria-label': `${labelOf(bound)} ${at + 2}`,
    }),
  );
  return html`${linkTarget(bound, given)}${[holding(first, attributes), ...more].map((each) => element('input', each))}`;
}

export function textarea(bound: BoundField, given: Attributes): Html {
  const attributes = combine(bound, constraints(bound.field, 'text'), { ...given, value: null });
  const [text = ''] = inputType(bound.name, bound.field) === 'password' ? [] : shownBy(bound, given);
  // A parser drops a line break that follows the start tag.
  const content = /^[\r\n]/.test(text) ? `\n${text}` : text;
  return html`${linkTarget(bound, given)}${element('textarea', attributes, content)}`;
}

/** A checkbox or radio button by itself. Several may share a field, and then the first choice's has the field's id. */
export function box(bound: BoundField, type: 'checkbox' | 'radio', given: Attributes): Html {
  const { field, id, texts } = bound;
  const isBoolean = isOnly(field, 'boolean');
  const firstChoice = firstOf(field.choices)?.value;
  const value = toText(given.value ?? (isBoolean ? 'on' : (firstChoice ?? 'on')));
  if (isBoolean && readBoolean(value) === undefined) {
    throw new TypeError(`The field ${bound.name} is a boolean, which can't have the value ${JSON.stringify(value)}`);
  }
  const isAlone = type === 'checkbox' && !field.isList && (field.isList === false || given.value == null);
  const isFirst = isAlone || isChosen(bound, textsOf(firstChoice), value);
  const mayStayOff = type === 'checkbox' && (!isAlone || field.choices.get('false')?.value === false);
  // An initial `true` ticks a lone box, whatever its value.
  const checked = isChosen(bound, texts, value) || (isAlone && bound.isInitial && texts[0] === 'true');
  const implied = { id: isFirst ? id : `${id}-${urlEncode(value)}`, type, required: field.isRequired && !mayStayOff };
  const attributes = combine(bound, implied, given);
  const state = { value, checked: bound.isInitial ? (given.checked ?? checked) : checked };
  return html`${isFirst && linkTarget(bound, given)}${element('input', { ...attributes, ...state })}`;
}

interface Option {
  value: string;
  label: HtmlValue;
  disabled: boolean;
  isOn: boolean;
}

function optionsOf(bound: BoundField, list: readonly Choice[] | undefined, given: Attributes): Option[] {
  const { name, field } = bound;
  if (!list && field.choices.size === 0)
    throw new TypeError(`The schema has no choices for ${name}: pass a list of choices as the second argument`);
  const texts = shownBy(bound, given);
  const choices: readonly Choice[] = list ?? [...field.choices.values()];
  return choices.map((choice) => {
    const { value, label, disabled = false } = typeof choice === 'object' ? choice : { value: choice };
    const text = toText(value);
    const fallback = typeof value === 'boolean' ? (value ? 'Yes' : 'No') : text;
    return { value: text, label: label ?? fallback, disabled, isOn: isChosen(bound, texts, text) };
  });
}

/** A list with nothing chosen sends nothing. A blank lets the form tell one that was cleared from one that is absent. */
function blankForList({ name, field }: BoundField, { form, disabled }: Attributes): HtmlValue {
  const isNeeded = field.isList && field.isNullable && !field.whenEmpty && !field.blankItem && !field.converts;
  return isNeeded && element('input', { type: 'hidden', name, value: '', form, disabled });
}

export function select(bound: BoundField, list: readonly Choice[] | undefined, given: Attributes): Html {
  const { isRequired, isList, default: fallback } = bound.field;
  const attributes = combine(bound, { required: isRequired, multiple: isList }, { ...given, value: null });
  const options = optionsOf(bound, list, given);
  const isUnset = !options.some(({ isOn }) => isOn);
  // A browser shows the first option where none is selected, and that must not pass for the visitor's choice.
  if (!attributes.multiple && (isUnset || (!isRequired && fallback === undefined))) {
    const blank = options.find(({ value }) => value === '');
    if (blank) blank.isOn ||= isUnset;
    else options.unshift({ value: '', label: '', disabled: false, isOn: isUnset });
  }
  const items = options.map(({ value, label, disabled, isOn }) =>
    element('option', { value, disabled, selected: isOn }, label),
  );
  return html`${linkTarget(bound, given)}${element('select', attributes, items)}${blankForList(bound, given)}`;
}

/** A label with an input for each choice. The first that can take the focus has the id. */
export function group(
  bound: BoundField,
  type: 'checkbox' | 'radio',
  list: readonly Choice[] | undefined,
  given: Attributes,
): Html {
  // On a checkbox, `required` would ask for that very box.
  const shared = combine(bound, { type, required: type === 'radio' && bound.field.isRequired }, given);
  const options = optionsOf(bound, list, given);
  const first = options.find(({ disabled }) => !disabled) ?? options[0];
  const items = options.map((option) => {
    const { value, label, disabled, isOn } = option;
    const own = { id: option === first && shared.id, value, checked: isOn, disabled: disabled || shared.disabled };
    return html`<label>${element('input', { ...shared, ...own })} ${label}</label>`;
  });
  return html`${linkTarget(bound, given)}${items}${blankForList(bound, given)}`;
}
