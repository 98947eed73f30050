// One spelling for all the start tags that mean the same to a browser.
import type { DefaultTreeAdapterMap } from 'parse5';
import { canonicalLink, type LinkContext } from './links';
import { compareText } from './values';

export type Node = DefaultTreeAdapterMap['node'];
export type Element = DefaultTreeAdapterMap['element'];

export const setOf = (names: string): Set<string> => new Set(names.trim().split(/\s+/));

const BOOLEAN = setOf(`allowfullscreen async autofocus autoplay checked compact controls default defer disabled
  formnovalidate inert ismap loop multiple muted nomodule noshade novalidate nowrap open readonly required reversed
  selected`);
const CASELESS = setOf('align bgcolor charset color dir enctype http-equiv method rel shape type valign wrap');
const LINKS = setOf('action background cite formaction href poster src');

/** What an attribute means when it is left out. */
const DEFAULTS: Record<string, Record<string, string>> = {
  button: { type: 'submit' },
  form: { method: 'get', enctype: 'application/x-www-form-urlencoded' },
  input: { type: 'text' },
  link: { type: 'text/css' },
  script: { type: 'text/javascript', language: 'javascript' },
  style: { type: 'text/css' },
  td: { colspan: '1', rowspan: '1' },
  th: { colspan: '1', rowspan: '1' },
};

export const attributeOf = (element: Element, wanted: string): string | undefined =>
  element.attrs.find(({ name }) => name === wanted)?.value;

export function childrenOf(node: Node): Node[] {
  return 'content' in node ? node.content.childNodes : 'childNodes' in node ? node.childNodes : [];
}

/** In the order of the page. A page may be nested too deeply for recursion. */
export function* descendants(root: Node): Generator<Node> {
  for (const stack = [root]; stack.length > 0;) {
    const node = stack.pop()!;
    yield node;
    for (const child of childrenOf(node).toReversed()) stack.push(child);
  }
}

export const elementsIn = (root: Node, tag: string): Element[] =>
  [...descendants(root)].filter((node): node is Element => 'tagName' in node && node.tagName === tag);

export const textOf = (root: Node): string =>
  [...descendants(root)].map((node) => ('value' in node ? node.value : '')).join('');

export const collapse = (text: string): string => text.replace(/[ \t\n\f\r]+/g, ' ').replace(/^ | $/g, '');

/** Text can't pass for markup, and what doesn't show in a terminal has a name. */
export function escapeText(text: string): string {
  const names: Record<string, string> = { '&': 'amp', '<': 'lt', '"': 'quot', '\xa0': 'nbsp' };
  return text.replace(/&(?=#?\w+;)|[<"\xa0\n\r]/g, (mark) => `&${names[mark] ?? `#${mark.charCodeAt(0)}`};`);
}

function canonicalValue(tag: string, name: string, value: string): string {
  if (BOOLEAN.has(name)) return '';
  if (name === 'class' || name === 'rel')
    return [...setOf(name === 'rel' ? value.toLowerCase() : value)].sort().join(' ');
  if (name === 'style')
    return collapse(value)
      .replace(/ ?([:;,]) ?/g, '$1')
      .replace(/;$/, '');
  // A list's type="A" is not its type="a".
  const isCaseless = (CASELESS.has(name) && tag !== 'ol' && tag !== 'li') || name === 'language';
  return isCaseless ? value.trim().toLowerCase() : value;
}

/** In the order of their names, since it makes no difference where in a form they lie. */
export function hiddenFieldsOf(form: Element): Element[] {
  const nameOf = (input: Element): string => attributeOf(input, 'name') ?? '';
  const hidden = elementsIn(form, 'input').filter((input) => attributeOf(input, 'type')?.toLowerCase() === 'hidden');
  return hidden.sort((a, b) => compareText(nameOf(a), nameOf(b)));
}

/** Makes a button that shows just what it sends into the input that does the same. */
export function simplifyButton(button: Element): void {
  const label = collapse(textOf(button));
  const sent = attributeOf(button, 'name') ? (attributeOf(button, 'value') ?? '') : label;
  if (sent !== label || button.childNodes.some((child) => 'tagName' in child)) return;
  const attrs = button.attrs.filter(({ name }) => name !== 'value' && name !== 'type');
  attrs.push({ name: 'type', value: attributeOf(button, 'type') ?? 'submit' }, { name: 'value', value: label });
  Object.assign(button, { tagName: 'input', attrs, childNodes: [] });
}

/** A menu shows its first choice unless another is marked. */
export function markFirstChoice(select: Element): void {
  if (attributeOf(select, 'multiple') !== undefined || Number(attributeOf(select, 'size')) > 1) return;
  const options = elementsIn(select, 'option');
  if (options.some((option) => attributeOf(option, 'selected') !== undefined)) return;
  options.find((option) => attributeOf(option, 'disabled') === undefined)?.attrs.push({ name: 'selected', value: '' });
}

function fillInControl(element: Element, attributes: Map<string, string>, context: LinkContext): void {
  const [tag, type, name = '', value] = [
    element.tagName,
    ...['type', 'name', 'value'].map((key) => attributes.get(key)),
  ];
  if (tag === 'option' && value === undefined) attributes.set('value', collapse(textOf(element)));
  if (tag === 'form') {
    if (!attributes.get('action')) attributes.set('action', '');
    // CGI.pm makes every form multipart, which matters only to a file.
    const hasFile = elementsIn(element, 'input').some((input) => attributeOf(input, 'type')?.toLowerCase() === 'file');
    if (!hasFile && attributes.get('enctype') === 'multipart/form-data') attributes.delete('enctype');
  }
  if (tag === 'input' && (type === 'checkbox' || type === 'radio')) attributes.set('value', value ?? 'on');
  else if (tag === 'input' && value === '' && type !== 'submit' && type !== 'reset') attributes.delete('value');
  // CGI.pm's names for buttons that were given none.
  if (name === '.submit' || name === '.reset') attributes.delete('name');
  if (type === 'hidden' && value) context.issue({ kind: 'field', name, value });
  if (tag === 'meta') context.issue({ kind: 'text', name, value: attributes.get('content') ?? '' });
}

/** ` name="qty" required`, or `''`. The values that the element hands out go to the context. */
export function canonicalAttributes(element: Element, context: LinkContext): string {
  const tag = element.tagName;
  const attributes = new Map(element.attrs.map(({ name, value }) => [name, canonicalValue(tag, name, value)]));
  fillInControl(element, attributes, context);
  let text = '';
  for (const name of [...attributes.keys()].sort()) {
    let value = attributes.get(name)!;
    const isIdle = /^xmlns|^xml:/.test(name) || (tag === 'html' && name === 'lang') || (name === 'class' && !value);
    if (isIdle || (Object.hasOwn(DEFAULTS, tag) && DEFAULTS[tag]![name] === value)) continue;
    // A form that is sent with GET replaces the query of its action.
    if (LINKS.has(name))
      value = canonicalLink(value, context, name !== 'action' || attributes.get('method') === 'post');
    text += value === '' ? ` ${name}` : ` ${name}="${escapeText(value)}"`;
  }
  return text;
}
