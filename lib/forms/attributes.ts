// The attributes of controls: those that the schema implies, and the caller's.
import { escapeHTML, html, type Html, type HtmlValue } from '../codec/html';
import { toText } from '../codec/named';
import { isPasswordName } from '../codec/secret-names';
import { type Field, isOnly, isWriteOnly } from './fields';
import { readDate } from './values';

/** HTML attributes. `true` gives the bare name, and `false` or `null` takes one away that the schema implies. */
export type Attributes = Readonly<Record<string, string | number | bigint | boolean | null | undefined>>;

/** These want the words `true` and `false`. */
const ENUMERATED = /^(aria-.+|data-.+|contenteditable|draggable|spellcheck|writingsuggestions)$/;

/** A `date-time` needs a zone, which no input sends, so it stays text. */
const FORMAT_TYPES = new Map([
  ['email', 'email'],
  ['uri', 'url'],
  ['date', 'date'],
  ['time', 'time'],
]);

/** The caller's attributes by their names in lower case, less the undefined ones. */
export function readAttributes(given: Attributes = {}): Attributes {
  if (typeof given !== 'object' || Array.isArray(given))
    throw new TypeError("Give the attributes as an object, such as { class: 'wide' }");
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  const bad = entries.find(([name]) => !/^[^\0- "'/<=>\x7f]+$/.test(name));
  if (bad) throw new TypeError(`${JSON.stringify(bad[0])} is not the name of an attribute`);
  return Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value]));
}

/** An element. With no content it is void, as an input is. */
export function element(name: string, attributes: Attributes, content?: HtmlValue): Html {
  let start = `<${name}`;
  for (const key of Object.keys(attributes)) {
    const value = attributes[key];
    if (typeof value === 'boolean' && !ENUMERATED.test(key)) start += value ? ` ${key}` : '';
    else if (value != null) start += ` ${key}="${escapeHTML(toText(value))}"`;
  }
  return html.raw(content === undefined ? `${start} />` : `${start}>${String(html`${content}`)}</${name}>`);
}

export function inputType(name: string, field: Field): string {
  if (isWriteOnly(field)) return 'password';
  if (isOnly(field, 'file')) return 'file';
  if (isOnly(field, 'date')) return 'date';
  if (isOnly(field, 'boolean')) return 'checkbox';
  const isNumber = field.kinds.length > 0 && field.kinds.every((kind) => kind === 'number' || kind === 'integer');
  if (isNumber && [...field.choices.values()].every(({ value }) => typeof value === 'number')) return 'number';
  return FORMAT_TYPES.get(field.keywords.format ?? '') ?? (isPasswordName(name) ? 'password' : 'text');
}

/** Without the noise of binary fractions: 0.3 / 0.1 gives 3. */
const tidy = (number: number): number => (Number.isInteger(number) ? number : Number(number.toPrecision(15)));

/** The first step at or above a lower bound. A browser counts steps from `min`, and a schema from 0. */
function lowest(inclusive = -Infinity, exclusive = -Infinity, step: number | undefined): number | undefined {
  const bound = step
    ? tidy(step * Math.max(Math.ceil(tidy(inclusive / step)), Math.floor(tidy(exclusive / step)) + 1))
    : Math.max(inclusive, exclusive);
  // Zod gives every whole number the bounds of what JavaScript can hold.
  return Math.max(inclusive, exclusive) > Number.MIN_SAFE_INTEGER ? bound : undefined;
}

function range({ keywords, kinds }: Field): Attributes {
  const { minimum, exclusiveMinimum, maximum = Infinity, exclusiveMaximum = Infinity } = keywords;
  const step = keywords.multipleOf ?? (kinds.includes('number') ? undefined : 1);
  const negatedMax = lowest(-maximum, -exclusiveMaximum, step);
  return { min: lowest(minimum, exclusiveMinimum, step), max: negatedMax && -negatedMax, step: step ?? 'any' };
}

/** A pattern is never among them: HTML anchors it and parses it by other rules, and JSON Schema loses its flags. */
export function constraints(field: Field, type: string): Attributes {
  const { minLength, maxLength } = field.keywords;
  if (type === 'hidden') return {};
  const required = field.isRequired;
  // For a file, the lengths are its size.
  if (type === 'file') return { required, multiple: field.isList, accept: field.mediaTypes.join() || undefined };
  if (type === 'number' || type === 'range') return { required, ...(field.kinds.length > 0 && range(field)) };
  return { required, minlength: minLength, maxlength: maxLength };
}

const TIME = String.raw`([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,3})?)?`;
const isDay = (text: string): boolean => /^(?!0000)[\d-]+$/.test(text) && readDate(text) !== undefined;
const isNumber = (text: string): boolean => /^-?(\d+|\d*\.\d+)(e[+-]?\d+)?$/i.test(text) && isFinite(Number(text));
const isTrimmed = (text: string): boolean => text === text.trim();

/** What each type of input can hold. A browser empties or changes any other value. */
const HOLDS = new Map<unknown, (text: string, attributes: Attributes) => boolean>([
  ['number', isNumber],
  ['range', (text, { min, max }) => isNumber(text) && +text >= Number(min ?? 0) && +text <= Number(max ?? 100)],
  ['date', isDay],
  ['month', (text) => isDay(`${text}-01`)],
  ['week', (text) => /^(?!0000)\d{4}-W(0[1-9]|[1-4]\d|5[0-3])$/.test(text)],
  ['time', (text) => new RegExp(`^${TIME}$`).test(text)],
  ['datetime-local', (text) => isDay(text.slice(0, 10)) && new RegExp(`^.{10}T${TIME}$`).test(text)],
  ['color', (text) => /^#[\da-f]{6}$/i.test(text)],
  ['email', isTrimmed],
  ['url', isTrimmed],
]);

/** The attributes of an input, changed so that it shows this text and lets the visitor correct it. */
export function holding(text: string, attributes: Attributes): Attributes {
  const { type, min, step = 1 } = attributes;
  if (text !== '' && HOLDS.get(type)?.(text, attributes) === false) {
    return { ...attributes, type: 'text', min: null, max: null, step: null, value: text };
  }
  if (type === 'time' || type === 'datetime-local') {
    // The step is a minute unless it is given, and a browser then won't let the visitor change the seconds.
    const [seconds, fraction] = /:\d\d:\d\d(\.\d+)?$/.exec(text) ?? [];
    return { ...attributes, step: attributes.step ?? (seconds && (fraction ? 0.001 : 1)), value: text };
  }
  // With no `min`, a browser counts steps from the value: after 1.5 it would refuse 2.
  const isOffStep = type === 'number' && min == null && !Number.isInteger(tidy(Number(text) / Number(step)));
  return { ...attributes, ...(isOffStep && { step: 'any' }), value: text };
}
