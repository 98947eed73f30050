import { readTexts } from '../codec/options';
import { isPasswordName, isSecretName } from '../codec/secret-names';
import { Query } from '../query/query';

/** Which of a request's parameters may be stored in the session. */
export interface FieldOptions {
  /** Fields to leave out, besides files, tokens, and those named like a password or a card's number. */
  omit?: readonly string[];
  /** Fields to keep although their name looks secret. */
  keep?: readonly string[];
}

export type SavedParams = [name: string, values: string[]][];

export const FIELD_TYPES = { omit: 'object', keep: 'object' };

const OUR_FIELDS = ['_once', '_msg', '_form', '_resume'];
/** A body that is no form could hold anything. */
const BODIES = ['POSTDATA', 'PUTDATA', 'PATCHDATA'];

/** A request's parameters without what must not lie in a store. A request does not say which inputs were passwords. */
export function saveParams(q: Query, options: FieldOptions): SavedParams {
  const omit = readTexts('The option omit', options.omit ?? []);
  const keep = readTexts('The option keep', options.keep ?? []);
  const unwanted = new Set([...omit, ...OUR_FIELDS, ...BODIES, ...q.uploadFieldnames()]);
  const all: SavedParams = q.param().map((name) => [name, q.multiParam(name)]);
  const isPassword = (name: string): boolean => !keep.includes(name) && isPasswordName(name);
  // The field that repeats a password may have any name, such as `confirm`.
  const passwords = new Set(all.flatMap(([name, values]) => (isPassword(name) ? values.filter(Boolean) : [])));
  const isSecret = ([name, values]: SavedParams[number]): boolean =>
    isSecretName(name) || values.some((value) => passwords.has(value));
  return all.filter((field) => keep.includes(field[0]) || !(unwanted.has(field[0]) || isSecret(field)));
}

export const loadParams = (saved: SavedParams): Query => new Query(new Map(saved), { noNull: false });
