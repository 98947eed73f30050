// Finds the places in a template where a value is the whole of a boolean attribute, as in checked="${on}".

const NAMES =
  'allowfullscreen|alpha|async|autofocus|autoplay|checked|controls|default|defer|disabled|disablepictureinpicture|' +
  'disableremoteplayback|formnovalidate|hidden|inert|ismap|itemscope|loop|multiple|muted|nomodule|novalidate|open|' +
  'playsinline|readonly|required|reversed|selected|shadowroot(?:clonable|delegatesfocus|serializable)';
const ATTRIBUTE = new RegExp(`(^\\s*|\\s+)((?:${NAMES})\\s*=\\s*(["']?))$`, 'i');

const ATTRIBUTES = `(?:"[^"]*"|'[^']*'|[^"'<>])*`;
/** A comment, an element whose content is text, or a tag. Only a tag that is still open sets `open`. */
const TOKEN = new RegExp(
  `<!--.*?(?:-->|$)|<(script|style|textarea|title)\\b${ATTRIBUTES}>.*?(?:</\\1|$)|<[a-z]${ATTRIBUTES}(?:>|(?<open>)$)`,
  'gis',
);
/** A template may hold nothing but attributes, for another to put into a tag. */
const ONLY_ATTRIBUTES = new RegExp(`^${ATTRIBUTES}$`);

/** How many characters before and after a value belong to its attribute. */
export type Extent = readonly [before: number, after: number];

const known = new WeakMap<readonly string[], (Extent | undefined)[]>();

function endsInTag(markup: string): boolean {
  return ONLY_ATTRIBUTES.test(markup) || [...markup.matchAll(TOKEN)].at(-1)?.groups!.open !== undefined;
}

function extentAt(strings: readonly string[], index: number): Extent | undefined {
  // Each earlier value stands as one letter.
  const [markup, next] = [strings.slice(0, index + 1).join('x'), strings[index + 1]!];
  const match = ATTRIBUTE.exec(markup);
  if (!match || !endsInTag(markup.slice(0, match.index))) return undefined;
  const [, space = '', start = '', quote = ''] = match;
  const isLast = index + 2 === strings.length;
  const isWhole = quote ? next.startsWith(quote) : /^(\s|\/?>)/.test(next) || (next === '' && isLast);
  if (!isWhole) return undefined;
  // The space stays where it is all that parts the neighbours.
  const needsSpace = /^[^\s>]/.test(next.slice(quote.length));
  return [start.length + (needsSpace ? 0 : space.length), quote.length];
}

/** The boolean attribute whose whole value is a template's value at `index`, if there is one. */
export function booleanAttributeAt(strings: readonly string[], index: number): Extent | undefined {
  let extents = known.get(strings);
  if (!extents) known.set(strings, (extents = strings.slice(1).map((_, at) => extentAt(strings, at))));
  return extents[index];
}
