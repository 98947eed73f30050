import type { Html } from '../codec/html';
import { readCount } from '../codec/options';
import type { Query } from '../query/query';
import { hiddenField, withParam } from './params';
import { seeOther } from './responses';
import type { ExpiringMap } from './expiring-map';
import { addSteps, advance, currentStep, hasReached, rewind, type Route, stepsAhead } from './wizard-route';

/** A URL to redirect to, or a function to run in place. */
export type WizardStep<Stash extends object> = string | ((wizard: Wizard<Stash>) => unknown);

export interface Progress<Stash> {
  route: Route;
  stash: Partial<Stash>;
}

/** What the wizards of one kind share in a request. */
export interface WizardKind<Stash extends object> {
  q: Query;
  field: string;
  running: ExpiringMap<Progress<Stash>>;
  /** Throws for an unknown name. */
  stepNamed(name: string): WizardStep<Stash>;
  onExpired(): unknown;
}

/** One run through a series of steps, seen from the step that this request is at. */
export class Wizard<Stash extends object> {
  readonly id: string;
  readonly #kind: WizardKind<Stash>;
  /** As it would be if the wizard went on from this request's step, which may lie behind the stored one. */
  #progress: Progress<Stash>;
  /** The steps that this request has added, and has yet to store. */
  #pending: string[] = [];

  /** @internal */
  constructor(kind: WizardKind<Stash>, id: string, progress: Progress<Stash>) {
    this.#kind = kind;
    this.id = id;
    this.#progress = progress;
  }

  get step(): string {
    return currentStep(this.#progress.route);
  }

  /** The steps behind, this one, and those planned: for a progress bar. */
  get steps(): string[] {
    const { route } = this.#progress;
    return [...route.trail.map(({ step }) => step), ...stepsAhead(route)];
  }

  /** A copy of what the steps have gathered. */
  get stash(): Readonly<Partial<Stash>> {
    return structuredClone(this.#progress.stash);
  }

  /** A hidden field that ties a form to this wizard and step. */
  field(): Html {
    return hiddenField(this.#kind.field, `${this.id}.${this.step}`);
  }

  /** A link to a step, by default this one. That of a step which runs in place is this page's. */
  url(step: string = this.step): string {
    const { q, field } = this.#kind;
    const target = this.#kind.stepNamed(step);
    const page = typeof target === 'string' ? target : q.url({ absolute: true, path: true });
    return withParam(page, field, `${this.id}.${step}`);
  }

  /** Answers the request with this step: redirects to it, or runs it. */
  async show(): Promise<void> {
    const target = this.#kind.stepNamed(this.step);
    if (typeof target === 'string') seeOther(this.#kind.q, this.url());
    else await target(this);
  }

  /** Plans steps right after this one. They are stored by the `next`, `skip` or `save` that follows. */
  add(...steps: string[]): void {
    for (const step of steps) this.#kind.stepNamed(step);
    this.#progress = { ...this.#progress, route: addSteps(this.#progress.route, steps) };
    this.#pending.push(...steps);
  }

  /** Adds values to the stash, and stays at this step. False if the wizard has ended or gone back meanwhile. */
  save(values: Partial<Stash> = {}): Promise<boolean> {
    return this.#store(values, (route) => route);
  }

  /** Adds values to the stash, and answers the request with the next step. */
  next(values: Partial<Stash> = {}): Promise<void> {
    return this.#move(values, (route) => advance(route, 0));
  }

  /** Like `next`, but leaves out `count` steps. The final step is never left out. */
  async skip(count = 1, values: Partial<Stash> = {}): Promise<void> {
    readCount('count', count);
    await this.#move(values, (route) => advance(route, count));
  }

  /** Answers with an earlier step, by default the one before. The stash stays; later steps must be passed again. */
  async back(step?: string): Promise<void> {
    const { route } = this.#progress;
    const target = step ?? route.trail.at(-2)?.step ?? this.step;
    if (!hasReached(route, target)) throw new TypeError(`The wizard has not been at the step ${target}`);
    await this.#move({}, (stored) => (hasReached(stored, target) ? rewind(stored, target) : stored));
  }

  /** Ends the wizard at its final step, and gives the stash: once, however many requests try. */
  async finish(): Promise<Partial<Stash> | undefined> {
    const [ahead] = stepsAhead(this.#progress.route);
    if (ahead !== undefined) throw new TypeError(`The wizard cannot finish before the step ${ahead}`);
    const isHere = ({ route }: Progress<Stash>): boolean =>
      currentStep(route) === this.step && stepsAhead(route).length === 0;
    const [finished] = await this.#kind.running.take((id, progress) => id === this.id && isHere(progress));
    return finished?.stash;
  }

  /** Ends the wizard at any step. */
  cancel(): void {
    this.#kind.running.remove(this.id);
  }

  async #store(values: Partial<Stash>, move: (route: Route) => Route): Promise<boolean> {
    const { step } = this;
    const stored = await this.#kind.running.update(this.id, ({ route, stash }) => {
      if (!hasReached(route, step)) return undefined;
      // New answers at an earlier step void the later ones, and a double click moves on only once.
      return { route: move(addSteps(rewind(route, step), this.#pending)), stash: { ...stash, ...values } };
    });
    if (stored) [this.#progress, this.#pending] = [structuredClone(stored), []];
    return stored !== undefined;
  }

  async #move(values: Partial<Stash>, move: (route: Route) => Route): Promise<void> {
    if (!(await this.#store(values, move))) {
      // Another tab has ended this wizard, or taken it back to an earlier step.
      const progress = this.#kind.running.get(this.id);
      if (!progress || hasReached(progress.route, this.step)) return void (await this.#kind.onExpired());
      [this.#progress, this.#pending] = [progress, []];
    }
    await this.show();
  }
}
