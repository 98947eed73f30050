// Finds out whether a request is a submission of this form, and what it holds.
import { visitorMessage } from '../errors';
import { takeRefusal } from '../query/hooks';
import type { Query } from '../query/query';
import type { Upload } from '../request/upload';
import { withLineFeeds } from './values';

/** The hidden field that names the form which was sent. */
export const MARKER = '_submitted';

/** Goes before a field's name, for the checkboxes that stand for its kept files. */
export const KEPT = '_kept.';

/** Fields of this toolkit, of browsers and of CGI.pm, and a name that some validators would take for a prototype. */
const NOT_DATA = new Set(
  `${MARKER} _csrf _once _wizard _form _msg _resume _next _charset_ .cgifields __proto__`.split(' '),
);
const NO_FORM = '415 Unsupported Media Type: the body is not a form; send it URL-encoded or as multipart/form-data';

/** A file that the visitor chose, in this request or an earlier one. */
export interface ChosenFile {
  name: string;
  /** Undefined where its bytes are not at hand. */
  file?: File | undefined;
  /** For one that came with this request, until it is kept. */
  upload?: Upload | undefined;
  /** For one that is kept. */
  reference?: string | undefined;
  /** Whether the schema found fault with this item of a list. */
  isRefused?: boolean;
}

export type SentValue = string | ChosenFile;

/** Each name's values. */
export type Sent = Map<string, SentValue[]>;

export interface Submission {
  sent: Sent;
  /** Why the request was refused, in words for the visitor. */
  refusal?: { status: number; message: string } | undefined;
}

export const isData = (name: string): boolean => !NOT_DATA.has(name) && !name.startsWith(KEPT);

export const isFile = (value: unknown): value is ChosenFile => typeof value === 'object';

function sentIn(names: string[], valuesOf: (name: string) => string[]): Sent {
  return new Map(names.map((name) => [name, valuesOf(name).map(withLineFeeds)]));
}

export const paramsOf = (q: Query): Sent => sentIn(q.param(), (name) => q.multiParam(name));

function paramsAndFiles(q: Query): Sent {
  const sent = paramsOf(q);
  // FormData takes long to load on Node, and throws for a refused request.
  if (q.uploads().length === 0 || q.cgiError()) return sent;
  const data = q.formData();
  for (const name of q.uploadFieldnames()) {
    const uploads = q.uploads(name);
    const chosen = (file: File): ChosenFile => {
      const at = uploads.findIndex(({ filename }) => filename === file.name);
      return { name: file.name, file, upload: at < 0 ? undefined : uploads.splice(at, 1)[0] };
    };
    sent.set(
      name,
      data.getAll(name).map((value) => (typeof value === 'string' ? value : chosen(value))),
    );
  }
  return sent;
}

/** Never empty, since `noUndefParams` would drop it. */
export const markerOf = (name: string): string => name || '-';

/** What is marked belongs to that form. What is not belongs to a form without a name, or to any if `isForAny`. */
export function isFor(name: string, sent: Sent, isForAny: boolean): boolean {
  const marker = sent.get(MARKER)?.[0];
  return marker === undefined ? isForAny || name === '' : marker === markerOf(name);
}

function refusalOf(q: Query): Submission['refusal'] {
  const error = takeRefusal(q);
  // What the script gave to cgiError() is its own word to the visitor.
  return error && { status: error.status, message: error.code === 'SCRIPT' ? error.message : visitorMessage(error) };
}

/** Gives undefined on a first visit, and when another form of the page was sent. */
export function findSubmission(
  q: Query,
  isField: (name: string) => boolean,
  name: string,
  isGet: boolean,
): Submission | undefined {
  const method = q.requestMethod();
  const hasBody = /^(POST|PUT|PATCH)$/.test(method ?? '');
  const fromUrl = isGet && hasBody;
  const sent = fromUrl ? sentIn(q.urlParam(), (key) => q.multiUrlParam(key)) : paramsAndFiles(q);
  const isNoForm = hasBody && sent.has(`${method}DATA`);
  const refusal = refusalOf(q) ?? (isNoForm ? { status: 415, message: NO_FORM } : undefined);
  // Of most refused requests not even the form is known, and a link to a search needs no marker.
  if (!isFor(name, sent, refusal !== undefined || isGet)) return undefined;
  if (refusal) return { sent, refusal };
  // A link must never submit a POST form, as it passes every CSRF check. The command line has no method.
  if (!isGet && method) return hasBody ? { sent } : undefined;
  return [...sent.keys()].some((key) => key === MARKER || isField(key)) ? { sent } : undefined;
}
