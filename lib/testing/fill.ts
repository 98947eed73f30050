// Does to a form what a visitor does: picks it, fills it in, and presses a button.
import { toTexts } from '../codec/named';
import type { ParamValue } from '../request/parameters';
import type { Control, PageForm } from './page';
import type { TestFile, TestRequest } from './request';

export interface SubmitOptions extends Pick<TestRequest, 'headers' | 'env' | 'follow'> {
  /** The form's `id` or `name`, or its place on the page from 0. By default, the one with the button and the fields. */
  form?: string | number;
  /** The text, `value`, `name` or `id` of the button to press. By default the first, as with the Enter key. */
  button?: string;
  /** What to type or choose. `true` ticks a checkbox, and `false` clears it. Other controls stay as the page has them. */
  fields?: Readonly<Record<string, ParamValue>>;
  files?: Readonly<Record<string, TestFile | readonly TestFile[]>>;
}

/** A name and a value, as a browser sends them. */
export type Entry = [name: string, value: string | TestFile];

const NO_FILE: TestFile = { filename: '', content: '' };

const isSubmit = ({ type }: Control): boolean => type === 'submit' || type === 'image';
const isButton = ({ type }: Control): boolean => /^(submit|image|reset|button)$/.test(type);
const listed = (texts: string[]): string =>
  [...new Set(texts)].map((text) => JSON.stringify(text)).join(', ') || 'none';

function findButton({ controls }: PageForm, wanted: string): Control | undefined {
  const buttons = controls.filter(isSubmit);
  return (
    buttons.find(({ text }) => text === wanted) ??
    buttons.find(({ attributes }) => ['value', 'name', 'id'].some((key) => attributes.get(key) === wanted))
  );
}

export function chooseForm(forms: PageForm[], { form: wanted, button, fields, files }: SubmitOptions): PageForm {
  if (wanted !== undefined) {
    const namesOf = ({ attributes }: PageForm): string[] => ['id', 'name'].flatMap((key) => attributes.get(key) ?? []);
    const form = typeof wanted === 'number' ? forms[wanted] : forms.find((each) => namesOf(each).includes(wanted));
    if (form) return form;
    const names = listed(forms.flatMap(namesOf));
    throw new Error(`The page has no form ${JSON.stringify(wanted)}. It has ${forms.length}, with the names: ${names}`);
  }
  if (forms.length === 1) return forms[0]!;
  const names = Object.keys({ ...fields, ...files });
  const fitting = forms.filter(
    (form) =>
      (button === undefined || findButton(form, button)) &&
      names.every((name) => form.controls.some((control) => control.name === name)),
  );
  if (fitting.length === 1) return fitting[0]!;
  const count = `${fitting.length} of the page's ${forms.length} forms have that button and those fields`;
  throw new Error(`${count}. Choose one with the option form`);
}

/** Gives undefined for a form that has no button. */
export function chooseButton(form: PageForm, wanted: string | undefined): Control | undefined {
  const button = wanted === undefined ? form.controls.find(isSubmit) : findButton(form, wanted);
  if (button?.isDisabled) throw new Error(`The button ${JSON.stringify(button.text)} is disabled`);
  if (button || wanted === undefined) return button;
  const texts = listed(form.controls.filter(isSubmit).map(({ text }) => text));
  throw new Error(`The form has no button ${JSON.stringify(wanted)}. Its buttons are: ${texts}`);
}

/** Gives each control the values that it can take, in order. It throws if any are left, as no visitor could send them. */
function share<Value>(name: string, controls: Control[], given: readonly Value[]): Map<Control, Value[]> {
  let left = [...given];
  let hasRadio = false;
  const offers = (control: Control): unknown[] | undefined =>
    control.options?.flatMap(({ value, isDisabled }) => (isDisabled ? [] : value));
  const shares = new Map<Control, Value[]>();
  for (const control of controls) {
    const offered = offers(control);
    const takesMany = control.attributes.has('multiple') && /^(select|file)$/.test(control.type);
    const room: number = control.type === 'radio' && hasRadio ? 0 : takesMany ? Infinity : 1;
    const places = left.flatMap((value, at) => (!offered || offered.includes(value) ? at : [])).slice(0, room);
    shares.set(
      control,
      places.map((at) => left[at]!),
    );
    left = left.filter((_, at) => !places.includes(at));
    hasRadio ||= control.type === 'radio' && places.length > 0;
  }
  if (left.length === 0) return shares;
  const choices = controls.flatMap((control) => offers(control) ?? []) as string[];
  const problem =
    choices.length === 0 || choices.includes(left[0] as string)
      ? `cannot take ${given.length} values`
      : `has no choice ${JSON.stringify(left[0])}, only ${listed(choices)}`;
  throw new Error(`The field ${name} ${problem}. To send values that the form does not allow, use client.post()`);
}

function controlsFor({ controls }: PageForm, name: string, option: 'fields' | 'files'): Control[] {
  const fillable = controls.filter((each) => !isButton(each) && (each.type === 'file') === (option === 'files'));
  const named = fillable.filter((control) => control.name === name);
  if (named.length === 0) {
    const names = listed(fillable.map((control) => control.name));
    throw new Error(`The form has no ${JSON.stringify(name)} among its ${option}, which are: ${names}`);
  }
  const enabled = named.filter(({ isDisabled }) => !isDisabled);
  if (enabled.length === 0) throw new Error(`The field ${name} is disabled`);
  // A hidden field of the same name, such as the "0" before a checkbox, is not the visitor's to change.
  const visible = enabled.filter(({ type }) => type !== 'hidden');
  return visible.length > 0 ? visible : enabled;
}

function textsFor([first]: Control[], value: ParamValue): string[] {
  if (typeof value !== 'boolean' || first!.type !== 'checkbox') return toTexts(value);
  return value ? [first!.options![0]!.value] : [];
}

/** What the form sends, in the order of the page. */
export function fillIn(form: PageForm, button: Control | undefined, options: SubmitOptions, charset: string): Entry[] {
  const entered = new Map<Control, Entry[1][]>();
  for (const [name, value] of Object.entries(options.fields ?? {})) {
    if (value === undefined) continue;
    const controls = controlsFor(form, name, 'fields');
    for (const each of share(name, controls, textsFor(controls, value))) entered.set(...each);
  }
  for (const [name, files] of Object.entries(options.files ?? {})) {
    for (const each of share(name, controlsFor(form, name, 'files'), [files].flat())) entered.set(...each);
  }

  return form.controls.flatMap((control): Entry[] => {
    const { type, name } = control;
    if (control.isDisabled || (isButton(control) && control !== button)) return [];
    if (type === 'image') return ['x', 'y'].map((axis) => [name ? `${name}.${axis}` : axis, '0']);
    if (name === '') return [];
    if (type === 'hidden' && name.toLowerCase() === '_charset_') return [[name, charset]];
    const values = entered.get(control) ?? (type === 'file' ? [] : control.values);
    if (values.length === 0 && !control.options) return [[name, type === 'file' ? NO_FILE : '']];
    return values.map((value) => [name, value]);
  });
}
