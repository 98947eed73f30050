import { html, type Html } from '../codec/html';
import { toText } from '../codec/named';
import { checkOptions } from '../codec/options';
import { type Attributes, element, readAttributes } from './attributes';
import { bindField, type BoundField, labelOf } from './bound-field';
import { box, type Choice, group, input, select, type ShownFile, textarea } from './controls';
import { type Entry, type SentEntry, walk } from './entries';
import type { Group } from './fields';
import { filesToCarry, type Omitted } from './files';
import type { KeptFiles } from './kept-files';
import { type FormMessages, wording } from './messages';
import { comparePaths, locateField, MAX_DEPTH, nameBelow } from './paths';
import { type ChosenFile, isFile, MARKER, markerOf } from './submission';
import type { FormError } from './validate';

type ChoiceArguments = [attributes?: Attributes] | [choices: readonly Choice[] | undefined, attributes?: Attributes];

/** The names that have rows. */
type ListsIn<Name extends string, All = Name> = Name extends unknown
  ? `${Name}[0]` extends All
    ? Name
    : never
  : never;

/** What a form is, whatever the request. */
interface Setup {
  shape: Group;
  name: string;
  initial: Entry;
  messages: Partial<FormMessages>;
  kept: KeptFiles | undefined;
}

/** What a request did to a form. */
export interface Outcome {
  /** Undefined where what was sent is lost, and the controls show the initial values. */
  sent: SentEntry | undefined;
  errors: FormError[];
  /** The status of a page that shows errors. */
  errorStatus: number;
  value?: unknown;
}

function readChoiceArguments([first, second]: ChoiceArguments): [readonly Choice[] | undefined, Attributes] {
  if (first === undefined || Array.isArray(first)) return [first, readAttributes(second)];
  return [undefined, readAttributes(first as Attributes)];
}

/** A form's errors and controls. `Name` is the names of its fields. */
export class FormBase<Name extends string> {
  /** False on a first visit. */
  readonly submitted: boolean;
  readonly #setup: Setup;
  readonly #outcome: Outcome | undefined;
  readonly #errors = new Map<string, Set<string>>();
  // A page asks for these once or more for each of its fields.
  readonly #bound = new Map<string, BoundField>();
  #errorsByName: Record<string, string[]> | undefined;

  /** @internal */
  constructor(setup: Setup, outcome: Outcome | undefined) {
    this.submitted = outcome !== undefined;
    this.#setup = setup;
    this.#outcome = outcome;
    for (const error of outcome?.errors ?? []) this.#add(...error);
  }

  /** Whether the form was submitted and has no error. Only then has it a `value`. */
  get ok(): boolean {
    return this.#outcome !== undefined && 'value' in this.#outcome && this.#errors.size === 0;
  }

  /** @internal */
  get value(): unknown {
    return this.#outcome?.value;
  }

  /** The messages of each field that has any. Those of the whole form are under `''`. */
  get errors(): { readonly [Key in Name | '']?: string[] } {
    return (this.#errorsByName ??= Object.fromEntries(this.#sorted(this.#errors))) as never;
  }

  /** For the page that shows the form: 200, 422 if the request has errors, or the status of its refusal. */
  get status(): number {
    return this.#outcome && this.#errors.size > 0 ? this.#outcome.errorStatus : 200;
  }

  /**
   * Adds an error to a field, or with `''` to the whole form. `ok` is then false.
   * @example if (form.ok && isTaken(form.value.name)) form.addError('name', 'That name is taken.');
   */
  addError(name: Name | '', message: string): void {
    this.#add(name === '' ? '' : this.#bind(name).name, toText(message));
  }

  /** The id of a field's control, for a label's `for`. */
  id(name: Name): string {
    return this.#bind(name).id;
  }

  /** What was sent for a field, or else its initial values: for a control that you write yourself. */
  values(name: Name): string[] {
    return [...this.#bind(name).texts];
  }

  /**
   * The names of the rows to draw: those that there are, and then `spare` blank ones, as far as the schema allows.
   * @example form.rows('items', { spare: 2 }).map((row) => form.input(`${row}.qty`))
   */
  rows<List extends ListsIn<Name>>(name: List, options: { spare?: number } = {}): `${List}[${number}]`[] {
    checkOptions('rows()', options, { spare: 'number' });
    const { spare = 0 } = options;
    if (!Number.isInteger(spare) || spare < 0)
      throw new TypeError('The option spare must be a whole number, 0 or more');
    const { field, entry } = this.#bind(name);
    if (!field.row) throw new TypeError(`The field ${name} has no rows, as it is not a list of objects or of lists`);
    const filled = entry?.rows?.size ?? 0;
    const length = Math.max(filled, Math.min(filled + spare, field.maxRows));
    return Array.from({ length }, (_, at) => `${name}[${at}]` as const);
  }

  /** A hidden field that says which form was sent. A form with a `name` needs it, and so does one that may send nothing. */
  field(): Html {
    return element('input', { type: 'hidden', name: MARKER, value: markerOf(this.#setup.name) });
  }

  /** An input of the type that suits the field. */
  input(name: Name, attributes?: Attributes): Html {
    return input(this.#control(name), readAttributes(attributes), () => this.#shownFiles(name));
  }

  textarea(name: Name, attributes?: Attributes): Html {
    return textarea(this.#control(name), readAttributes(attributes));
  }

  checkbox(name: Name, attributes?: Attributes): Html {
    return box(this.#control(name), 'checkbox', readAttributes(attributes));
  }

  /**
   * A select, which is `multiple` for a list. Without `choices` it has the schema's.
   * @example form.select('size', [{ value: 'S', label: 'Small' }, { value: 'L', label: 'Large' }], { class: 'wide' })
   */
  select(name: Name, ...rest: ChoiceArguments): Html {
    return select(this.#control(name), ...readChoiceArguments(rest));
  }

  /** A labelled radio button for each choice. */
  radios(name: Name, ...rest: ChoiceArguments): Html {
    return group(this.#control(name), 'radio', ...readChoiceArguments(rest));
  }

  /** A labelled checkbox for each choice. */
  checkboxes(name: Name, ...rest: ChoiceArguments): Html {
    return group(this.#control(name), 'checkbox', ...readChoiceArguments(rest));
  }

  /** A field's messages, in the element that its control names in `aria-describedby`. Empty if it has none. */
  error(name: Name, attributes?: Attributes): Html {
    const { errorId } = this.#bind(name);
    if (!errorId) return html``;
    const messages = [...this.#errors.get(name)!].join(' ');
    return element('span', { class: 'error', ...readAttributes(attributes), id: errorId }, messages);
  }

  /** Every error, with a link to its field. It takes the focus, so that a screen reader starts there. */
  summary(attributes?: Attributes): Html {
    if (this.#errors.size === 0) return html``;
    const all = new Map<string, Iterable<string>>(this.#errors);
    // A visitor who mends only what the summary lists must not lose a file.
    for (const [name] of this.#entriesWithFiles()) {
      const again = this.#shownFiles(name).flatMap(({ text, reference }) => (reference ? [] : text));
      if (again.length > 0) all.set(name, [...(all.get(name) ?? []), ...again]);
    }
    const items = this.#sorted(all).map(([name, messages]) => {
      if (name === '') return messages.map((message) => html`<li>${message}</li>`);
      const text = `${labelOf(this.#bind(name))}: ${messages.join(' ')}`;
      return html`<li><a href="#${this.#firstControl(name).id}">${text}</a></li>`;
    });
    const implied = { class: 'error-summary', role: 'alert', tabindex: -1, autofocus: true };
    return element('div', { ...implied, ...readAttributes(attributes) }, element('ul', {}, items));
  }

  /** @internal Keeps the files for the page after a redirect, which will show these errors. */
  keepFiles(errors: Readonly<Record<string, unknown>>): Omitted {
    return this.#entriesWithFiles().map(([field, { sentAs }]) => {
      const files = this.#filesToCarry(field, Object.hasOwn(errors, field) && errors[field] !== undefined);
      return [sentAs!, files.map(({ name, reference }) => (reference ? { name, reference } : { name }))];
    });
  }

  #add(name: string, message: string): void {
    this.#errors.set(name, (this.#errors.get(name) ?? new Set<string>()).add(message));
    this.#errorsByName = undefined;
  }

  /** The whole form's first, and then in the schema's order. */
  #sorted(errors: Map<string, Iterable<string>>): [string, string[]][] {
    return Array.from(errors, ([name, messages]) => ({ name, messages, steps: name ? this.#bind(name).steps : [] }))
      .sort((a, b) => comparePaths(a.steps, b.steps))
      .map(({ name, messages }) => [name, [...messages]]);
  }

  #entriesWithFiles(): [string, SentEntry][] {
    const { sent } = this.#outcome ?? {};
    const hasFiles = ([name, { values }]: [string, SentEntry]): boolean =>
      values.some(isFile) && locateField(this.#setup.shape, name) !== undefined;
    return sent ? [...walk(sent)].filter(hasFiles) : [];
  }

  /** The error of a list may be that it is too long, and the visitor then chooses which files to remove. */
  #filesToCarry(name: string, hasError: boolean): ChosenFile[] {
    const { field, entry, isInitial } = this.#bind(name);
    if (isInitial || !entry) return [];
    return filesToCarry((entry as SentEntry).values, hasError && !field.isList, this.#setup.kept);
  }

  #shownFiles(name: string): ShownFile[] {
    const errors = this.#errors.get(name);
    // Without keepFiles, a form that passed has delivered its files. With it, the page may be a preview.
    const asksAgain = !this.ok || this.#setup.kept !== undefined;
    return this.#filesToCarry(name, errors !== undefined)
      .map(({ name: fileName, reference }) => {
        return { reference, text: wording(this.#setup.messages, reference ? 'keepFile' : 'fileAgain', fileName) };
      })
      .filter(({ text, reference }) => reference ?? (asksAgain && !errors?.has(text)));
  }

  /** For a group or a list of rows, the first field in it. */
  #firstControl(name: string): BoundField {
    const bound = this.#bind(name);
    const { holdsValues, row, group: groupOf } = bound.field;
    const [key] = row ? ['0'] : (groupOf?.().named.keys() ?? []);
    if (holdsValues || key === undefined || bound.steps.length === MAX_DEPTH) return bound;
    return this.#firstControl(nameBelow(name, key, row !== undefined));
  }

  #control(name: string): BoundField {
    const bound = this.#bind(name);
    if (bound.field.holdsValues) return bound;
    const example = this.#firstControl(name).name;
    throw new TypeError(`The field ${name} holds other fields. Give each a control of its own, such as ${example}`);
  }

  #bind(name: string): BoundField {
    let bound = this.#bound.get(name);
    if (!bound) {
      const { shape, initial } = this.#setup;
      const steps = typeof name === 'string' ? locateField(shape, name) : undefined;
      if (!steps) {
        const names = [...shape.named.keys()].join(', ');
        throw new TypeError(`The form has no field ${JSON.stringify(name)}. Its fields are ${names}`);
      }
      const sent = this.#outcome?.sent;
      bound = bindField(this.#setup.name, name, steps, sent ?? initial, !sent);
      this.#bound.set(name, bound);
    }
    if (this.#errors.has(name)) bound.errorId ??= `${bound.id}-error`;
    return bound;
  }
}
