import { bindForm } from 'cgi-simple/forms';
import { parseFragment } from 'parse5';
import { postForm } from '../support/requests.mjs';

/** A form bound to a POST of this body. */
export const submit = async (schema, body, options) => bindForm(await postForm(body), schema, options);

/** The elements of some markup in order, each as its attributes with `tag`, and with `text` if it holds any. */
export function elementsOf(markup) {
  const flatten = ({ tagName, attrs, childNodes = [] }) => {
    const text = childNodes.map(({ value = '' }) => value).join('');
    const own = tagName && { tag: tagName, ...Object.fromEntries(attrs.map(({ name, value }) => [name, value])) };
    return [...(own ? [text ? { ...own, text } : own] : []), ...childNodes.flatMap(flatten)];
  };
  return flatten(parseFragment(String(markup)));
}

/** The attributes of a control, less its tag, id and name. */
export function attributesOf(markup) {
  const [control] = elementsOf(markup).filter(({ name }) => name !== undefined);
  return Object.fromEntries(Object.entries(control).filter(([key]) => !['tag', 'id', 'name'].includes(key)));
}

/** The values of the options or boxes that are on. */
export const chosenIn = (markup) =>
  elementsOf(markup).flatMap((element) => ('selected' in element || 'checked' in element ? element.value : []));

export const hiddenIn = (markup) =>
  Object.fromEntries(elementsOf(markup).flatMap(({ type, name, value }) => (type === 'hidden' ? [[name, value]] : [])));
