// Where a wizard has been and where it is going. Each stop remembers the plan as it was on arrival, so that going back
// to it also takes back the steps that were added or skipped since. These functions are pure.

interface Stop {
  step: string;
  /** The steps after it, without the fixed last one. */
  ahead: string[];
}

export interface Route {
  /** The steps that were reached, in order. The current one is at the end. */
  trail: Stop[];
  last?: string | undefined;
  /** Steps that the current one has put before its `ahead`. */
  added: string[];
}

export const currentStep = ({ trail }: Route): string => trail.at(-1)!.step;

export const hasReached = ({ trail }: Route, step: string): boolean => trail.some((stop) => stop.step === step);

export function startRoute(steps: readonly string[], last: string | undefined): Route {
  const [step = last, ...ahead] = steps;
  if (step === undefined) throw new TypeError('A wizard needs at least one step');
  if (new Set([...steps, last]).size <= steps.length)
    throw new TypeError(
      'A wizard can have each step only once. To repeat a step, write it as { step, args } with different args',
    );
  return { trail: [{ step, ahead }], last, added: [] };
}

/** The steps still to come. */
export function stepsAhead(route: Route): string[] {
  const { trail, added, last } = route;
  const end = last === undefined || currentStep(route) === last ? [] : [last];
  return [...added, ...trail.at(-1)!.ahead, ...end];
}

export const endsAt = (route: Route, step: string): boolean =>
  currentStep(route) === step && stepsAhead(route).length === 0;

/** Makes a step that was reached the current one. */
export function rewind(route: Route, step: string): Route {
  if (currentStep(route) === step) return route;
  const trail = route.trail.slice(0, route.trail.findIndex((stop) => stop.step === step) + 1);
  return { ...route, trail, added: [] };
}

/** Plans steps right after the current one. One that is planned already keeps its place. */
export function addSteps(route: Route, steps: readonly string[]): Route {
  if (steps.length === 0) return route;
  if (currentStep(route) === route.last) throw new TypeError(`No step can follow the last one, ${route.last}`);
  const passed = steps.find((step) => hasReached(route, step));
  if (passed !== undefined) throw new TypeError(`The step ${passed} was reached already: use back() to return to it`);
  const planned = stepsAhead(route);
  return { ...route, added: [...route.added, ...new Set(steps.filter((step) => !planned.includes(step)))] };
}

/** Moves on, leaving out `skipped` steps, but never the final one. */
export function advance(route: Route, skipped: number): Route {
  const ahead = stepsAhead(route);
  const [step, ...rest] = ahead.slice(Math.min(skipped, ahead.length - 1));
  if (step === undefined)
    throw new TypeError(`No step follows ${currentStep(route)}: call commit() or finish() to end the wizard`);
  return { ...route, trail: [...route.trail, { step, ahead: rest.filter((name) => name !== route.last) }], added: [] };
}
