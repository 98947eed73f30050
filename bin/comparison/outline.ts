// A page as lines that are equal when a visitor would get the same.
import {
  attributeOf,
  canonicalAttributes,
  childrenOf,
  collapse,
  type Element,
  elementsIn,
  escapeText,
  hiddenFieldsOf,
  markFirstChoice,
  simplifyButton,
  type Node,
  setOf,
  textOf,
} from './elements';
import type { LinkContext } from './links';

export interface Line {
  text: string;
  /** Where it lies, as `form > select[name=tea]`. */
  place: string;
}

/** These flow with the text, so the white space around them shows. Any other element has lines of its own. */
const INLINE = setOf(`a abbr acronym b bdi bdo big blink cite code data del dfn em font i ins kbd label mark nobr q s
  samp small span strike strong sub sup time tt u var wbr`);
const VOID = setOf('area base br col embed hr img input link meta param source track wbr');
const PREFORMATTED = setOf('listing plaintext pre textarea xmp');

/** With no attributes these only start a new line. CGI.pm's `<p />` opens a paragraph that looks like an empty one. */
const PLAIN = setOf('body div head html p tbody');

const DEEPEST_PLACE = 4;

const isViewport = (meta: Element): boolean => attributeOf(meta, 'name') === 'viewport';

function isBookkeeping(element: Element): boolean {
  if (element.tagName === 'input') return attributeOf(element, 'name') === '.cgifields';
  const isType = attributeOf(element, 'http-equiv')?.toLowerCase() === 'content-type';
  return element.tagName === 'meta' && (isType || isViewport(element) || attributeOf(element, 'charset') !== undefined);
}

function labelOf(element: Element): string {
  const [id, name] = [attributeOf(element, 'id'), attributeOf(element, 'name')];
  return element.tagName + (name ? `[name=${name}]` : id ? `#${id}` : '');
}

class Outline {
  readonly lines: Line[] = [];
  readonly #context: LinkContext;
  readonly #path: string[] = [];
  readonly #shown = new Set<Element>();
  #text = '';
  /** Inline start tags wait for their first word, so that a space inside them counts as one before them. */
  #opening = '';
  #hasWord = false;
  #space = false;
  #preformatted = 0;

  constructor(root: Node, context: LinkContext) {
    this.#context = context;
    const stack: (Node | (() => void))[] = [root];
    for (let step; (step = stack.pop());) {
      if (typeof step === 'function') step();
      else if ('value' in step) this.#addText(step.value);
      else if ('childNodes' in step) {
        const leave = 'tagName' in step ? this.#enter(step) : () => this.#endLine();
        if (!leave) continue;
        stack.push(leave);
        for (const child of childrenOf(step).toReversed()) stack.push(child);
      }
    }
  }

  #push(text: string): void {
    this.lines.push({ text, place: this.#path.slice(-DEEPEST_PLACE).join(' > ') || 'page' });
  }

  #endLine(): void {
    if (this.#text + this.#opening !== '') this.#push(this.#text + this.#opening);
    [this.#text, this.#opening, this.#hasWord, this.#space] = ['', '', false, false];
  }

  #addWords(words: string): void {
    this.#text += (this.#space && this.#hasWord ? ' ' : '') + this.#opening + escapeText(words);
    [this.#opening, this.#hasWord, this.#space] = ['', true, false];
  }

  #addText(text: string): void {
    if (this.#preformatted > 0) {
      for (const line of text.split(/(?<=\n)/)) {
        this.#addWords(line);
        if (line.endsWith('\n')) this.#endLine();
      }
      return;
    }
    const words = collapse(text);
    this.#space ||= /^[ \t\n\f\r]/.test(text);
    if (words === '') return;
    this.#addWords(words);
    this.#space = /[ \t\n\f\r]/.test(text.at(-1)!);
  }

  /** Gives what to do after the children, or undefined if they are not to be visited. */
  #enter(element: Element): (() => void) | undefined {
    if (element.tagName === 'button') simplifyButton(element);
    const tag = element.tagName;
    if (isBookkeeping(element) || this.#shown.has(element)) return undefined;
    // A label that only wraps its field shows as its text.
    if (tag === 'label' && element.attrs.length === 0) return () => {};
    if (tag === 'select') markFirstChoice(element);
    const attributes = canonicalAttributes(element, this.#context);
    const keepsSpace = Number(PREFORMATTED.has(tag) || /white-space:(?:pre|break)/.test(attributes));
    this.#preformatted += keepsSpace;
    const leave = INLINE.has(tag) ? this.#enterInline(tag, attributes) : this.#enterBlock(element, attributes);
    for (const field of tag === 'form' ? hiddenFieldsOf(element) : []) {
      this.#enter(field)?.();
      this.#shown.add(field);
    }
    const finish = (): void => {
      this.#preformatted -= keepsSpace;
      leave();
    };
    if (tag !== 'script' && tag !== 'style') return finish;
    for (const line of textOf(element).split('\n')) if (line.trim()) this.#push(line.trim());
    finish();
    return undefined;
  }

  #enterInline(tag: string, attributes: string): () => void {
    this.#opening += `<${tag}${attributes}>`;
    return () => {
      this.#text += this.#opening + (VOID.has(tag) ? '' : `</${tag}>`);
      this.#opening = '';
    };
  }

  #enterBlock(element: Element, attributes: string): () => void {
    const tag = element.tagName;
    this.#endLine();
    if (PLAIN.has(tag) && attributes === '') return () => this.#endLine();
    this.#path.push(labelOf(element));
    const start = this.lines.length;
    this.#push(`<${tag}${attributes}>`);
    return () => {
      this.#endLine();
      if (!VOID.has(tag)) this.#push(`</${tag}>`);
      // An element with at most one line in it reads best as one line.
      if (this.lines.length - start <= 3) {
        const lines = this.lines.splice(start);
        this.lines.push({
          text: lines.map(({ text }) => text).join(''),
          place: lines.at(-2)?.place ?? lines[0]!.place,
        });
      }
      this.#path.pop();
    };
  }
}

/** Gives the lines, and the traits of the page that are worth a mention but are no difference. */
export function outlineOf(markup: string, context: LinkContext): { lines: Line[]; traits: Record<string, string> } {
  const { parse } = require('parse5') as typeof import('parse5');
  const document = parse(markup, { scriptingEnabled: false });
  const link = elementsIn(document, 'base')
    .map((element) => attributeOf(element, 'href'))
    .find(Boolean);
  const base = link && URL.canParse(link, context.base.href) ? new URL(link, context.base) : context.base;
  const language = attributeOf(elementsIn(document, 'html')[0]!, 'lang') ?? 'not given';
  const viewport =
    elementsIn(document, 'meta')
      .filter(isViewport)
      .map((meta) => attributeOf(meta, 'content'))[0] ?? 'not given';
  return {
    lines: new Outline(document, { ...context, base }).lines,
    traits: { language, viewport, 'layout mode': String(document.mode) === 'quirks' ? 'quirks' : 'standard' },
  };
}
