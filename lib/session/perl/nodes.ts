// Perl data as a graph. Each leaf keeps its source text, so that it can be written back untouched.
import { corrupt } from '../errors';
import { MAX_DEPTH } from '../json';

export interface Scalar {
  kind: 'scalar';
  source: string;
  /** Null for undef, and for what only Perl can use: code, patterns and handles. */
  value: string | number | boolean | null;
}

export interface Entry {
  /** The key, as a scalar. */
  key: Scalar & { value: string };
  node: PerlNode;
}

/** `blessed` is the source text of the class's name. */
export type PerlNode = { blessed?: string | undefined } & (
  | Scalar
  | { kind: 'array'; items: PerlNode[] }
  | { kind: 'hash'; entries: Map<string, Entry> }
  | { kind: 'ref'; target: PerlNode }
);

export type Hash = Extract<PerlNode, { kind: 'hash' }>;

export interface Dump {
  root: Hash;
  /** The statements that fill in handles, as source text. */
  globs: string[];
}

/** The root is one level above the values. */
export function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH + 1) throw corrupt(`it is nested more than ${MAX_DEPTH} levels deep`);
}
