// A route knows each step by a key. That is its name, with a digest of its arguments if it has any. The arguments
// themselves stay in the session, so a visitor can neither read nor change them.
import { copyJson } from '../session/extension';
import { digest } from './secrets';
import type { Route } from './wizard-route';

/** A step with the arguments of one pass through it. */
export interface PlannedStep<Args> {
  step: string;
  args?: Args | undefined;
}

/** The steps that have arguments, by key. */
export type StepsByKey<Args> = Record<string, PlannedStep<Args>>;

export function keyOf(planned: string | PlannedStep<unknown>): string {
  const { step, args } = typeof planned === 'string' ? { step: planned, args: undefined } : (planned ?? {});
  if (typeof step !== 'string') throw new TypeError('A step is a name, or { step, args }');
  return args === undefined
    ? step
    : `${step}~${digest('sha256', JSON.stringify(copyJson(args))).toString('hex', 0, 6)}`;
}

export const byKey = <Args>(steps: readonly (string | PlannedStep<Args>)[]): StepsByKey<Args> =>
  Object.fromEntries(
    steps.flatMap((each) => (typeof each === 'string' || each.args === undefined ? [] : [[keyOf(each), each]])),
  );

export const plannedAt = <Args>(known: StepsByKey<Args> = {}, key: string): PlannedStep<Args> =>
  Object.hasOwn(known, key) ? known[key]! : { step: key };

/** A name alone stands for the latest pass through that step. */
export function findKey<Args>(
  route: Route,
  known: StepsByKey<Args> | undefined,
  wanted: string | PlannedStep<Args>,
): string {
  return route.trail.findLast(({ step }) => plannedAt(known, step).step === wanted)?.step ?? keyOf(wanted);
}
