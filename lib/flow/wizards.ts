import { checkOptions } from '../codec/options';
import { type AnySession, copyJson, type Json, queryOf, type SessionData } from '../session/extension';
import { type KeepOptions, readBounds } from './options';
import { sentParam } from './params';
import { answerMissingToken } from './responses';
import { ExpiringMap } from './expiring-map';
import { digest, randomToken } from './secrets';
import { CLAIM_SECONDS } from './waiting';
import { type Progress, Wizard, type WizardKind, type WizardStep } from './wizard';
import { endsAt, hasReached, rewind, startRoute } from './wizard-route';
import { byKey, findKey, keyOf, plannedAt, type PlannedStep } from './wizard-steps';

export interface WizardsOptions<Stash extends object, Args = Json> extends KeepOptions {
  /** Every step that a wizard of this kind can have, by name. */
  steps: Readonly<Record<string, WizardStep<Stash, Args>>>;
  /** The field or parameter that carries a wizard. Default `'_wizard'`. */
  field?: string;
  /** Answers for a wizard that is finished, expired or unknown. The default is a 410 in plain text. */
  onExpired?: () => unknown;
  /**
   * Gives what the final step shows besides the stash, as JSON. A change to it counts as a changed answer.
   * @example dependsOn: () => session.param('cart')
   */
  dependsOn?: () => unknown;
  /** Answers when the final step is sent, but the answers have changed since it was shown. Default: `wizard.show()`. */
  onChanged?: (wizard: Wizard<Stash, Args>) => unknown;
}

export interface WizardStartOptions<Stash extends object> {
  /** A step that stays at the end, whatever is added or skipped. */
  last?: string;
  stash?: Partial<Stash>;
}

export interface Wizards<Stash extends object, Args = Json> {
  /**
   * Starts a wizard with these steps.
   * @example await checkout.start(['address', 'delivery'], { last: 'review' }).show();
   */
  start(steps: readonly (string | PlannedStep<Args>)[], options?: WizardStartOptions<Stash>): Wizard<Stash, Args>;
  /**
   * The request's wizard, at `step`, or at the step that its field or URL names. It gives undefined when it has
   * answered the request itself: with the current step if `step` is not reached yet, or through `onExpired` or
   * `onChanged`.
   */
  resume(step?: string): Promise<Wizard<Stash, Args> | undefined>;
}

/**
 * Forms of several steps. `name` keeps one kind of wizard apart from another. A session keeps 5 of each kind, for 2
 * hours after their last change.
 * @example
 * const checkout = wizards<Order>(session, 'checkout', { steps: { address: '/address', review: '/review' } });
 * const wizard = await checkout.resume('address');
 * if (wizard && q.methPost()) await wizard.next({ street: q.param('street') });
 */
export function wizards<Stash extends object = SessionData, Args = Json>(
  session: AnySession,
  name: string,
  options: WizardsOptions<Stash, Args>,
): Wizards<Stash, Args> {
  if (typeof name !== 'string' || !options?.steps)
    throw new TypeError('wizards() takes a session, a name and { steps }');
  const types = {
    steps: 'object',
    field: 'string',
    onExpired: 'function',
    dependsOn: 'function',
    onChanged: 'function',
  };
  const bounds = readBounds('wizards()', options, types, { maxAge: '+2h', max: 5 });
  const q = queryOf(session);
  const {
    steps,
    field = '_wizard',
    onExpired = () => answerMissingToken(q, 410, 'this form is finished or too old.'),
    dependsOn,
    onChanged = (wizard) => wizard.show(),
  } = options;
  const running = new ExpiringMap<Progress<Stash, Args>>(session, `wizards.${name}`, bounds);
  const committing = new ExpiringMap<1>(session, 'committing', { seconds: CLAIM_SECONDS, max: Infinity });

  function targetOf(planned: string | PlannedStep<Args>): WizardStep<Stash, Args> {
    const step = typeof planned === 'string' ? planned : planned.step;
    if (Object.hasOwn(steps, step) && ['string', 'function'].includes(typeof steps[step])) return steps[step]!;
    throw new TypeError(`The wizard ${name} has no URL or function for a step ${JSON.stringify(step)}`);
  }

  // A promise or a Map would look the same whatever it holds, and copyJson refuses them.
  const digestOf = (stash: Partial<Stash>): string =>
    digest('sha256', JSON.stringify([stash, copyJson(dependsOn?.() ?? null)])).toString('hex', 0, 12);

  const kind: WizardKind<Stash, Args> = {
    q,
    name,
    field,
    running,
    committing,
    targetOf,
    digestOf,
    onExpired,
    onChanged,
  };

  return {
    start(planned, startOptions = {}) {
      checkOptions('start()', startOptions, { last: 'string', stash: 'object' });
      if (typeof planned?.map !== 'function') throw new TypeError('start() takes a list of steps');
      const { last, stash = {} } = startOptions;
      const keys = planned.map(keyOf);
      for (const step of planned.concat(last ?? [])) targetOf(step);
      const id = randomToken();
      running.put(id, { version: 2, route: startRoute(keys, last), stash, withArgs: byKey(planned) });
      return new Wizard(kind, id, running.get(id)!);
    },
    async resume(expected) {
      if (expected !== undefined) targetOf(expected);
      const [, id = '', shown, named = ''] = /^([^.~]*)(?:~([^.]*))?\.?(.*)$/s.exec(sentParam(q, field) ?? '')!;
      const progress = running.get(id);
      if (!progress) return void (await onExpired());
      const { route, stash, withArgs } = progress;
      const isExpected = expected === undefined || plannedAt(withArgs, named).step === expected;
      const key = isExpected ? named : findKey(route, withArgs, expected);
      if (!hasReached(route, key)) return void (await new Wizard(kind, id, progress).show());

      const wizard = new Wizard(kind, id, { ...progress, route: rewind(route, key) }, shown);
      const hasChanged = shown !== undefined && endsAt(route, key) && shown !== digestOf(stash);
      // The change may be the work of this form's first click, which commit() will wait for.
      return hasChanged && !committing.get(name) ? void (await onChanged(wizard)) : wizard;
    },
  };
}
