// Finds a page's forms and their controls, by the rules of the HTML standard.
import type { DefaultTreeAdapterMap } from 'parse5';

type Node = DefaultTreeAdapterMap['node'];
type Element = DefaultTreeAdapterMap['element'];

export interface ControlOption {
  value: string;
  isDisabled: boolean;
}

export interface Control {
  /** An input's type, or `'select'` or `'textarea'`. A button element is `'submit'`, `'reset'` or `'button'`. */
  type: string;
  name: string;
  attributes: Map<string, string>;
  isDisabled: boolean;
  /** A select's options, or the one value of a checkbox or radio button. */
  options: ControlOption[] | undefined;
  /** What it sends if the visitor leaves it alone. */
  values: string[];
  /** The words on a button. */
  text: string;
}

export interface PageForm {
  attributes: Map<string, string>;
  controls: Control[];
}

export interface Page {
  forms: PageForm[];
  /** The `href` of its base element. */
  base: string | undefined;
  /** The charset that a meta element declares. */
  charset: string | undefined;
}

const isElement = (node: Node | null): node is Element => node !== null && 'tagName' in node;
const childrenOf = (node: Node): Node[] => ('childNodes' in node ? node.childNodes : []);
const elementsIn = (node: Node): Element[] =>
  childrenOf(node).flatMap((child) => (isElement(child) ? [child, ...elementsIn(child)] : []));
const textIn = (node: Node): string => ('value' in node ? node.value : childrenOf(node).map(textIn).join(''));
const wordsIn = (node: Node): string =>
  textIn(node)
    .split(/[ \t\n\f\r]+/)
    .filter(Boolean)
    .join(' ');
const attributesOf = ({ attrs }: Element): Map<string, string> =>
  new Map(attrs.map(({ name, value }) => [name, value]));
const attribute = ({ attrs }: Element, wanted: string): string | undefined =>
  attrs.find(({ name }) => name === wanted)?.value;
const has = (element: Element, name: string): boolean => attribute(element, name) !== undefined;

/** The element itself, and then each one around it. */
const lineOf = (node: Node | null): Element[] => (isElement(node) ? [node, ...lineOf(node.parentNode)] : []);

/** A disabled fieldset disables all that it holds, except for its legend. */
function isDisabled(element: Element): boolean {
  const line = lineOf(element);
  const disables = (outer: Element, at: number): boolean =>
    outer.tagName === 'fieldset' &&
    has(outer, 'disabled') &&
    line[at - 1] !== outer.childNodes.find(({ nodeName }) => nodeName === 'legend');
  return has(element, 'disabled') || line.some(disables);
}

function readSelect(select: Element): Pick<Control, 'options' | 'values'> {
  const options = elementsIn(select)
    .filter(({ tagName }) => tagName === 'option')
    .map((option) => ({
      value: attribute(option, 'value') ?? wordsIn(option),
      isDisabled: lineOf(option).some((each) => each.tagName.startsWith('opt') && has(each, 'disabled')),
      isSelected: has(option, 'selected'),
    }));
  let chosen = options.filter(({ isSelected }) => isSelected);
  if (!has(select, 'multiple')) {
    // A drop-down list always shows an option.
    const isDropDown = !(Number(attribute(select, 'size')) > 1);
    if (chosen.length > 0) chosen = chosen.slice(-1);
    else if (isDropDown) chosen = options.filter((option) => !option.isDisabled).slice(0, 1);
  }
  return { options, values: chosen.flatMap((option) => (option.isDisabled ? [] : option.value)) };
}

function readControl(element: Element): Control {
  const attributes = attributesOf(element);
  const { tagName } = element;
  const [name = '', value, type = 'text'] = ['name', 'value', 'type'].map((key) => attributes.get(key));
  const control = { name, attributes, isDisabled: isDisabled(element), options: undefined, text: '' };
  if (tagName === 'select') return { ...control, type: tagName, ...readSelect(element) };
  if (tagName === 'textarea') return { ...control, type: tagName, values: [textIn(element)] };

  const input = { ...control, type: type.toLowerCase(), values: [value ?? ''] };
  if (tagName === 'button') {
    return { ...input, type: /^(reset|button)$/.test(input.type) ? input.type : 'submit', text: wordsIn(element) };
  }
  switch (input.type) {
    case 'checkbox':
    case 'radio': {
      const own = value ?? 'on';
      return { ...input, options: [{ value: own, isDisabled: false }], values: has(element, 'checked') ? [own] : [] };
    }
    case 'submit':
      return { ...input, values: [value ?? 'Submit'], text: value ?? 'Submit' };
    case 'image':
      return { ...input, text: attributes.get('alt') ?? '' };
    case 'hidden':
      return input;
    default:
      return { ...input, values: [(value ?? '').replace(/[\r\n]/g, '')] };
  }
}

/** Of the radio buttons of one name, only the last that is marked is on. */
function settleRadios(controls: Control[]): void {
  const on = controls.filter(({ type, values }) => type === 'radio' && values.length > 0);
  const last = new Map(on.map((radio) => [radio.name, radio]));
  for (const radio of on) if (last.get(radio.name) !== radio) radio.values = [];
}

export function readPage(markup: string): Page {
  // Only a test that submits a form needs the parser.
  const { parse } = require('parse5') as typeof import('parse5');
  const elements = elementsIn(parse(markup, { scriptingEnabled: false, sourceCodeLocationInfo: true }));
  const named = (...tags: string[]): Element[] => elements.filter(({ tagName }) => tags.includes(tagName));
  const controlsOf = new Map(named('form').map((form) => [form, [] as Control[]]));
  const forms = [...controlsOf.keys()];
  const startOf = (element: Element): number => element.sourceCodeLocation?.startOffset ?? 0;

  function ownerOf(control: Element): Element | undefined {
    const id = attribute(control, 'form');
    if (id !== undefined) return forms.find((form) => attribute(form, 'id') === id);
    const around = lineOf(control).find(({ tagName }) => tagName === 'form');
    if (around) return around;
    // In `<table><form><tr>`, as old sites write it, the form is left empty but owns all up to its end tag.
    const last = forms.findLast((form) => startOf(form) < startOf(control));
    return last && !/<\/form\b/i.test(markup.slice(startOf(last), startOf(control))) ? last : undefined;
  }

  for (const element of named('input', 'button', 'select', 'textarea')) {
    const owner = ownerOf(element);
    if (owner) controlsOf.get(owner)!.push(readControl(element));
  }
  controlsOf.forEach(settleRadios);
  const first = (tag: string, name: string): string | undefined =>
    named(tag).flatMap((element) => attribute(element, name) ?? [])[0];
  return {
    forms: Array.from(controlsOf, ([form, controls]) => ({ attributes: attributesOf(form), controls })),
    base: first('base', 'href'),
    charset: first('meta', 'charset'),
  };
}
