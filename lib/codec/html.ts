import { booleanAttributeAt } from './boolean-attributes';
import { escapeInJson } from './replace';

const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/**
 * Escapes text for an element or a quoted attribute, and its line breaks too if asked.
 * @example escapeHTML('<b>') // '&lt;b&gt;'
 */
export function escapeHTML(text: string | number | null | undefined, newlinesToo: boolean | number = false): string {
  const unsafe = newlinesToo ? /[&<>"'\r\n]/g : /[&<>"']/g;
  return String(text ?? '').replace(unsafe, (mark) => ESCAPES[mark] ?? `&#${mark.charCodeAt(0)};`);
}

/**
 * Undoes `escapeHTML`, and decodes numeric references. Other entities stay as they are.
 * @example unescapeHTML('&lt;b&gt; &#233;') // '<b> é'
 */
export function unescapeHTML(text: string | null | undefined): string {
  return (text ?? '').replace(/&(amp|lt|gt|quot|apos|#\d{1,7}|#x[\da-f]{1,6});/gi, (whole, name: string) => {
    if (name[0] !== '#') return ENTITIES[name.toLowerCase()]!;
    const point = Number(`0${name.slice(1)}`);
    return point > 0x10ffff || point >> 11 === 0x1b ? whole : String.fromCodePoint(point);
  });
}

/** Markup made by the `html` tag, which is not escaped again. `print` takes it, and `String()` gives its text. */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }
}

/** What the `html` tag interpolates. Lists are joined; `null`, `undefined` and `false` give nothing. */
export type HtmlValue = string | number | bigint | boolean | null | undefined | Html | readonly HtmlValue[];

const isNothing = (value: HtmlValue): boolean => value == null || value === false;

function render(value: HtmlValue): string {
  if (value instanceof Html) return value.toString();
  if (Array.isArray(value)) return value.map(render).join('');
  return isNothing(value) ? '' : escapeHTML(String(value));
}

/**
 * A template tag that escapes what it interpolates. Quote your attributes, and keep values out of scripts and styles.
 * A boolean attribute such as `checked="${on}"` is left out when its value is `false`, `null` or `undefined`.
 * @example q.print(html`<ul>${items.map((item) => html`<li>${item}</li>`)}</ul>`)
 */
export function html(strings: TemplateStringsArray, ...values: HtmlValue[]): Html {
  if (!Array.isArray(strings)) throw new TypeError('html is a template tag: write html`<p>${text}</p>`');
  let markup = strings[0] as string;
  for (let i = 0; i < values.length; i++) {
    const next = strings[i + 1] as string;
    const unwanted = isNothing(values[i]) && booleanAttributeAt(strings, i);
    if (unwanted) markup = markup.slice(0, -unwanted[0]) + next.slice(unwanted[1]);
    else markup += render(values[i]) + next;
  }
  return new Html(markup);
}

/** Marks trusted markup, so that the `html` tag leaves it as it is. */
html.raw = (markup: string): Html => new Html(markup);

/**
 * A value as JSON, for the inside of a script element. `undefined` gives `null`.
 * @example html`<script>const user = ${html.json(user)};</script>`
 */
html.json = (value: unknown): Html => {
  // No entity is decoded in a script, so all that the page's charset may lack is escaped too.
  return new Html(escapeInJson(JSON.stringify(value) ?? 'null', /[<>&'\u007f-\uffff]/g));
};
