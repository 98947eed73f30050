import type { Html } from '../codec/html';
import { readCount } from '../codec/options';
import type { Query } from '../query/query';
import type { Json } from '../session/extension';
import { finishFirst } from '../system/finish-first';
import type { ExpiringMap } from './expiring-map';
import { hiddenField, withParam } from './params';
import { seeOther } from './responses';
import { waitForTurn } from './waiting';
import { addSteps, advance, currentStep, endsAt, hasReached, rewind, type Route, stepsAhead } from './wizard-route';
import { byKey, findKey, keyOf, plannedAt, type PlannedStep, type StepsByKey } from './wizard-steps';

/** A URL to redirect to, or a function to run in place. */
export type WizardStep<Stash extends object, Args = Json> = string | ((wizard: Wizard<Stash, Args>) => unknown);

export interface Progress<Stash, Args> {
  /** Version 1 has neither this nor `withArgs`. */
  version?: 2;
  route: Route;
  stash: Partial<Stash>;
  withArgs?: StepsByKey<Args>;
}

/** What the wizards of one kind share in a request. */
export interface WizardKind<Stash extends object, Args> {
  q: Query;
  name: string;
  field: string;
  running: ExpiringMap<Progress<Stash, Args>>;
  /** Holds the kind's name while a request is in `commit`. */
  committing: ExpiringMap<1>;
  /** Throws for an unknown name. */
  targetOf(step: string | PlannedStep<Args>): WizardStep<Stash, Args>;
  /** Stands for what a review page shows with this stash. */
  digestOf(stash: Partial<Stash>): string;
  onExpired(): unknown;
  onChanged(wizard: Wizard<Stash, Args>): unknown;
}

/** One run through a series of steps, seen from the step that this request is at. */
export class Wizard<Stash extends object, Args = Json> {
  readonly id: string;
  readonly #kind: WizardKind<Stash, Args>;
  /** As it would be if the wizard went on from this request's step, which may lie behind the stored one. */
  #progress: Progress<Stash, Args>;
  /** The keys of the steps that this request has added, and has yet to store. */
  #pending: string[] = [];
  /** The digest of the answers that the visitor has seen. */
  #shown: string;

  /** @internal */
  constructor(kind: WizardKind<Stash, Args>, id: string, progress: Progress<Stash, Args>, shown?: string) {
    this.#kind = kind;
    this.id = id;
    this.#progress = progress;
    this.#shown = shown ?? kind.digestOf(progress.stash);
  }

  get step(): string {
    return this.#planned(this.#key).step;
  }

  /** The arguments that this step was planned with. */
  get args(): Args | undefined {
    return this.#planned(this.#key).args;
  }

  /** The steps behind, this one, and those planned: for a progress bar. */
  get steps(): string[] {
    return this.plan.map(({ step }) => step);
  }

  /** The same steps, with their arguments. */
  get plan(): PlannedStep<Args>[] {
    const { route } = this.#progress;
    return [...route.trail.map(({ step }) => step), ...stepsAhead(route)].map((key) => this.#planned(key));
  }

  /** This step's index in `steps` and `plan`. */
  get position(): number {
    return this.#progress.route.trail.length - 1;
  }

  /** A copy of what the steps have gathered. */
  get stash(): Readonly<Partial<Stash>> {
    return structuredClone(this.#progress.stash);
  }

  /** A hidden field that ties a form to this wizard and step, and at the final step to the answers as they are now. */
  field(): Html {
    const { route, stash } = this.#progress;
    const shown = endsAt(route, this.#key) ? `~${this.#kind.digestOf(stash)}` : '';
    return hiddenField(this.#kind.field, `${this.id}${shown}.${this.#key}`);
  }

  /** A link to a step, by default this one. That of a step which runs in place is this page's. */
  url(step: string | PlannedStep<Args> = this.#planned(this.#key)): string {
    const { q, field } = this.#kind;
    const target = this.#kind.targetOf(step);
    const page = typeof target === 'string' ? target : q.url({ absolute: true, path: true });
    return withParam(page, field, `${this.id}.${findKey(this.#progress.route, this.#progress.withArgs, step)}`);
  }

  /** Answers the request with this step: redirects to it, or runs it. */
  async show(): Promise<void> {
    const target = this.#kind.targetOf(this.step);
    if (typeof target === 'string') seeOther(this.#kind.q, this.url());
    else await target(this);
  }

  /**
   * Plans steps right after this one. They are stored by the `next`, `skip` or `save` that follows.
   * @example wizard.add(...guests.map((name) => ({ step: 'meal', args: name })));
   */
  add(...steps: (string | PlannedStep<Args>)[]): void {
    const keys = steps.map(keyOf);
    for (const step of steps) this.#kind.targetOf(step);
    const { route, withArgs } = this.#progress;
    this.#progress = { ...this.#progress, route: addSteps(route, keys), withArgs: { ...withArgs, ...byKey(steps) } };
    this.#pending.push(...keys);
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
  async back(step?: string | PlannedStep<Args>): Promise<void> {
    const { route, withArgs } = this.#progress;
    const target = step === undefined ? (route.trail.at(-2)?.step ?? this.#key) : findKey(route, withArgs, step);
    if (!hasReached(route, target)) throw new TypeError(`The wizard has not been at the step ${target}`);
    await this.#move({}, (stored) => (hasReached(stored, target) ? rewind(stored, target) : stored));
  }

  /**
   * Ends the wizard at its final step, and gives the stash: once, however many requests try, and only if the answers
   * are those that the visitor saw. To save them, `commit` is safer.
   */
  async finish(): Promise<Partial<Stash> | undefined> {
    this.#checkAtEnd();
    const { running } = this.#kind;
    const [finished] = await running.take((id, progress) => id === this.id && this.#isAsShown(progress));
    // Only now does `dependsOn` see the session as it was when the wizard was taken.
    if (!finished || this.#isAsShown(finished)) return finished?.stash;
    running.put(this.id, finished);
    return undefined;
  }

  /**
   * At the final step, gives the stash to `save`, and then ends the wizard. If `save` throws, the answers stay. A
   * second click or tab waits until `save` has ended. It gives false when it has answered the request itself, because
   * the wizard has ended or is no longer as the visitor saw it.
   * @example if (await wizard.commit(saveOrder)) q.print(q.redirect('/thanks', 303));
   */
  async commit(save: (stash: Partial<Stash>) => unknown): Promise<boolean> {
    this.#checkAtEnd();
    const { q, name, running, committing } = this.#kind;
    return finishFirst(async () => {
      let claim: Awaited<ReturnType<typeof committing.add>> | undefined;
      if (!(await waitForTurn(q, async () => (claim = await committing.add(name, 1)) !== 'taken'))) return false;
      // Making the claim has read the session again.
      const progress = claim === 'added' ? running.get(this.id) : undefined;
      try {
        if (progress && this.#isAsShown(progress)) {
          await save(progress.stash);
          this.cancel();
          return true;
        }
      } finally {
        await committing.takeOne(name);
      }
      await (progress
        ? this.#kind.onChanged(new Wizard(this.#kind, this.id, progress, this.#shown))
        : this.#kind.onExpired());
      return false;
    });
  }

  /** Ends the wizard at any step. */
  cancel(): void {
    this.#kind.running.remove(this.id);
  }

  get #key(): string {
    return currentStep(this.#progress.route);
  }

  #planned(key: string): PlannedStep<Args> {
    return structuredClone(plannedAt(this.#progress.withArgs, key));
  }

  #checkAtEnd(): void {
    const [ahead] = stepsAhead(this.#progress.route);
    if (ahead !== undefined) throw new TypeError(`The wizard cannot finish before the step ${ahead}`);
  }

  #isAsShown({ route, stash }: Progress<Stash, Args>): boolean {
    return endsAt(route, this.#key) && this.#kind.digestOf(stash) === this.#shown;
  }

  async #store(values: Partial<Stash>, move: (route: Route) => Route): Promise<boolean> {
    const key = this.#key;
    let hasChanged = false;
    const stored = await this.#kind.running.update(this.id, (progress) => {
      if (!hasReached(progress.route, key)) return undefined;
      hasChanged = endsAt(progress.route, key) && !this.#isAsShown(progress);
      return {
        version: 2,
        // New answers at an earlier step void the later ones, and a double click moves on only once.
        route: move(addSteps(rewind(progress.route, key), this.#pending)),
        stash: { ...progress.stash, ...values },
        withArgs: { ...progress.withArgs, ...this.#progress.withArgs },
      };
    });
    if (!stored) return false;
    [this.#progress, this.#pending] = [structuredClone(stored), []];
    // What this request has saved is no change behind the visitor's back.
    if (!hasChanged) this.#shown = this.#kind.digestOf(stored.stash);
    return true;
  }

  async #move(values: Partial<Stash>, move: (route: Route) => Route): Promise<void> {
    if (!(await this.#store(values, move))) {
      // Another tab has ended this wizard, or taken it back to an earlier step.
      const progress = this.#kind.running.get(this.id);
      if (!progress || hasReached(progress.route, this.#key)) return void (await this.#kind.onExpired());
      [this.#progress, this.#pending] = [progress, []];
    }
    await this.show();
  }
}
