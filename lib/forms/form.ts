import { html, type Html } from '../codec/html';
import { toText } from '../codec/named';
import { urlEncode } from '../codec/percent';
import { type Attributes, element, readAttributes } from './attributes';
import { type BoundField, box, type Choice, group, input, labelOf, select, textarea } from './controls';
import type { Shape } from './fields';
import { MARKER, markerOf, type Sent } from './submission';
import type { FormError } from './validate';
import { textsOf } from './values';

type ChoiceArguments = [attributes?: Attributes] | [choices: readonly Choice[] | undefined, attributes?: Attributes];

/** What a request did to a form. */
export interface Outcome {
  /** Undefined where what was sent is lost, and the controls show the initial values. */
  sent: Sent | undefined;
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
  readonly #shape: Shape;
  readonly #name: string;
  readonly #initial: Map<string, unknown>;
  readonly #outcome: Outcome | undefined;
  readonly #errors = new Map<string, Set<string>>();

  /** @internal */
  constructor(shape: Shape, name: string, initial: object, outcome: Outcome | undefined) {
    this.submitted = outcome !== undefined;
    this.#shape = shape;
    this.#name = name;
    this.#initial = new Map(Object.entries(initial));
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
    return Object.fromEntries(this.#sortedErrors()) as never;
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
    return this.#bind(name).texts;
  }

  /** A hidden field that says which form was sent. A form with a `name` needs it, and so does one that may send nothing. */
  field(): Html {
    return element('input', { type: 'hidden', name: MARKER, value: markerOf(this.#name) });
  }

  /** An input of the type that suits the field. */
  input(name: Name, attributes?: Attributes): Html {
    return input(this.#bind(name), readAttributes(attributes));
  }

  textarea(name: Name, attributes?: Attributes): Html {
    return textarea(this.#bind(name), readAttributes(attributes));
  }

  checkbox(name: Name, attributes?: Attributes): Html {
    return box(this.#bind(name), 'checkbox', readAttributes(attributes));
  }

  /**
   * A select, which is `multiple` for a list. Without `choices` it has the schema's.
   * @example form.select('size', [{ value: 'S', label: 'Small' }, { value: 'L', label: 'Large' }], { class: 'wide' })
   */
  select(name: Name, ...rest: ChoiceArguments): Html {
    return select(this.#bind(name), ...readChoiceArguments(rest));
  }

  /** A labelled radio button for each choice. */
  radios(name: Name, ...rest: ChoiceArguments): Html {
    return group(this.#bind(name), 'radio', ...readChoiceArguments(rest));
  }

  /** A labelled checkbox for each choice. */
  checkboxes(name: Name, ...rest: ChoiceArguments): Html {
    return group(this.#bind(name), 'checkbox', ...readChoiceArguments(rest));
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
    const items = this.#sortedErrors().map(([name, messages]) => {
      if (name === '') return messages.map((message) => html`<li>${message}</li>`);
      const bound = this.#bind(name);
      return html`<li><a href="#${bound.id}">${labelOf(bound)}: ${messages.join(' ')}</a></li>`;
    });
    const implied = { class: 'error-summary', role: 'alert', tabindex: -1, autofocus: true };
    return element('div', { ...implied, ...readAttributes(attributes) }, element('ul', {}, items));
  }

  #add(name: string, message: string): void {
    this.#errors.set(name, (this.#errors.get(name) ?? new Set<string>()).add(message));
  }

  /** The whole form's first, and then in the schema's order. */
  #sortedErrors(): [string, string[]][] {
    const names = new Set(['', ...this.#shape.named.keys(), ...this.#errors.keys()]);
    return [...names].filter((name) => this.#errors.has(name)).map((name) => [name, [...this.#errors.get(name)!]]);
  }

  #bind(name: string): BoundField {
    const { named, others, isOpen } = this.#shape;
    const field = named.get(name) ?? (isOpen && typeof name === 'string' ? others : undefined);
    if (!field) {
      throw new TypeError(
        `The form has no field ${JSON.stringify(name)}. Its fields are ${[...named.keys()].join(', ')}`,
      );
    }
    // An id may hold no space.
    const id = urlEncode(this.#name ? `${this.#name}-${name}` : name);
    const sent = this.#outcome?.sent;
    const initial = this.#initial.get(name);
    return {
      name,
      field,
      id,
      texts: textsOf(sent ? sent.get(name) : initial === undefined ? field.default : initial),
      isInitial: !sent,
      errorId: this.#errors.has(name) ? `${id}-error` : undefined,
    };
  }
}
