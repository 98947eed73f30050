// Finds the field that a name such as `rows[0].qty` stands for. Only the schema says what is a step of a path.
import { cannotBind, type Field, type Group, groupOf } from './fields';
import { branchesOf, type JsonSchema } from './json-schema';
import { countsLikeBrowsers, jsonSchemaOf } from './libraries';
import type { StandardSchema } from './standard-schema';
import { isData } from './submission';

export interface Step {
  /** A key of an object, or the digits of a row's number. */
  key: string;
  isRow: boolean;
  field: Field;
  /** Its place among its neighbours. */
  place: number;
  /** True for a name that a strict schema must see only to refuse it. */
  isStray: boolean;
}

/** In a schema that holds itself, the client chooses the depth, and validators recurse. */
export const MAX_DEPTH = 32;

export const nameBelow = (parent: string, key: string, isRow = false): string =>
  isRow ? `${parent}[${key}]` : parent === '' ? key : `${parent}.${key}`;

/** The steps for what follows a field's own name. A path that is too deep ends one step past MAX_DEPTH. */
function stepsBelow(step: Step, rest: string, depth: number): Step[] | undefined {
  if (rest === '' || depth > MAX_DEPTH) return [step];
  const { group, row } = step.field;
  const [index, key] = /^\[(\d+)\]/.exec(rest) ?? [];
  let steps: Step[] | undefined;
  if (row && index && key) {
    const next = { key, isRow: true, field: row(), place: Number(key), isStray: false };
    steps = stepsBelow(next, rest.slice(index.length), depth + 1);
  } else if (group && rest.startsWith('.')) {
    steps = locate(group(), rest.slice(1), depth + 1);
  }
  return steps && [step, ...steps];
}

function namedStep({ named, order }: Group, key: string): Step | undefined {
  const field = named.get(key);
  return field && { key, isRow: false, field, place: order.get(key)!, isStray: false };
}

/** A key may hold a dot or a bracket, so any of those could be where it ends. */
function locateNested(group: Group, name: string, depth: number): Step[] | undefined {
  for (const { index } of name.slice(0, group.longest + 1).matchAll(/[.[]/g)) {
    const step = namedStep(group, name.slice(0, index));
    const steps = step && stepsBelow(step, name.slice(index), depth);
    if (steps) return steps;
  }
  return undefined;
}

function locateOther({ others, named, isOpen }: Group, name: string, depth: number): Step[] | undefined {
  if (!others) return undefined;
  const key = others.holdsValues ? name : /^[^.[]*/.exec(name)![0];
  if (!isData(key) || named.has(key)) return undefined;
  const step = { key, isRow: false, field: others, place: named.size, isStray: !isOpen };
  return stepsBelow(step, name.slice(key.length), depth);
}

export function locate(group: Group, name: string, depth = 1): Step[] | undefined {
  const step = namedStep(group, name);
  return step ? [step] : (locateNested(group, name, depth) ?? locateOther(group, name, depth));
}

/** As `locate`, but only for what the form may show. */
export function locateField(shape: Group, name: string): Step[] | undefined {
  const steps = locate(shape, name);
  return steps && steps.length <= MAX_DEPTH && !steps.at(-1)!.isStray ? steps : undefined;
}

/** Sorts paths as the schema has its fields, and rows by their number. */
export function comparePaths(a: Step[], b: Step[]): number {
  const at = a.findIndex(({ place }, index) => place !== b[index]?.place);
  return at < 0 || at === b.length ? a.length - b.length : a[at]!.place - b[at]!.place;
}

/**
 * All of a form's fields. A schema that offers no JSON Schema has no named fields, and takes any other. The result is
 * not kept for the next request, since a default may be computed, such as today's date.
 */
export function shapeOf(schema: StandardSchema): Group {
  const root = jsonSchemaOf(schema) ?? {};
  const objects = branchesOf(root, root).filter(({ type = 'object' }) => type === 'object');
  if (objects.length === 0) throw new TypeError('bindForm() needs the schema of an object, with a key for each field');
  const seen = { groups: new Set<JsonSchema>(), rows: new Set<JsonSchema>() };
  const shape = groupOf(objects, '', { root, countsLikeBrowsers: countsLikeBrowsers(schema), seen });
  for (const key of shape.named.keys()) {
    const nested = /[.[]/.test(key) && locateNested(shape, key, 1);
    if (nested && !nested.at(-1)!.isStray) throw cannotBind(key, `a field inside ${nested[0]!.key} has that name too`);
  }
  return shape;
}
