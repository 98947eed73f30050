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

/** The fields that hold a password. A request does not say which inputs were passwords, so they are known by name. */
export function passwordFields(q: Query, except: readonly string[] = []): Set<string> {
  const named = q.param().filter((name) => !except.includes(name) && isPasswordName(name));
  const passwords = new Set(named.flatMap((name) => q.multiParam(name).filter(Boolean)));
  // The field that repeats a password may have any name, such as `confirm`.
  return new Set(q.param().filter((name) => q.multiParam(name).some((value) => passwords.has(value))));
}

/** A request's parameters without what must not lie in a store. */
export function saveParams(q: Query, options: FieldOptions): SavedParams {
  const omit = readTexts('The option omit', options.omit ?? []);
  const keep = readTexts('The option keep', options.keep ?? []);
  const unwanted = new Set([...omit, ...OUR_FIELDS, ...BODIES, ...q.uploadFieldnames(), ...passwordFields(q, keep)]);
  const isKept = (name: string): boolean => keep.includes(name) || !(unwanted.has(name) || isSecretName(name));
  return q
    .param()
    .filter(isKept)
    .map((name) => [name, q.multiParam(name)]);
}

export const loadParams = (saved: SavedParams): Query => new Query(new Map(saved), { noNull: false });
