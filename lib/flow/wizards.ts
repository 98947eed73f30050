import { checkOptions, readTexts } from '../codec/options';
import { type AnySession, queryOf, type SessionData } from '../session/extension';
import { type KeepOptions, readBounds } from './options';
import { sentParam } from './params';
import { answerPlainly } from './responses';
import { ExpiringMap } from './expiring-map';
import { randomToken } from './secrets';
import { type Progress, Wizard, type WizardKind, type WizardStep } from './wizard';
import { hasReached, rewind, startRoute } from './wizard-route';

export interface WizardsOptions<Stash extends object> extends KeepOptions {
  /** Every step that a wizard of this kind can have, by name. */
  steps: Readonly<Record<string, WizardStep<Stash>>>;
  /** The field or parameter that carries a wizard. Default `'_wizard'`. */
  field?: string;
  /** Answers for a wizard that is finished, expired or unknown. The default is a 410 in plain text. */
  onExpired?: () => unknown;
}

export interface WizardStartOptions<Stash extends object> {
  /** A step that stays at the end, whatever is added or skipped. */
  last?: string;
  stash?: Partial<Stash>;
}

export interface Wizards<Stash extends object> {
  /**
   * Starts a wizard with these steps.
   * @example await checkout.start(['address', 'delivery'], { last: 'review' }).show();
   */
  start(steps: readonly string[], options?: WizardStartOptions<Stash>): Wizard<Stash>;
  /**
   * The request's wizard, at `step`, or at the step that its field or URL names. It gives undefined when it has
   * answered the request itself: with the current step if `step` is not reached yet, or through `onExpired`.
   */
  resume(step?: string): Promise<Wizard<Stash> | undefined>;
}

/**
 * Forms of several steps. `name` keeps one kind of wizard apart from another. A session keeps 5 of each kind, for 2
 * hours after their last change.
 * @example
 * const checkout = wizards<Order>(session, 'checkout', { steps: { address: '/address', review: '/review' } });
 * const wizard = await checkout.resume('address');
 * if (wizard && q.methPost()) await wizard.next({ street: q.param('street') });
 */
export function wizards<Stash extends object = SessionData>(
  session: AnySession,
  name: string,
  options: WizardsOptions<Stash>,
): Wizards<Stash> {
  if (typeof name !== 'string' || !options?.steps)
    throw new TypeError('wizards() takes a session, a name and { steps }');
  const types = { steps: 'object', field: 'string', onExpired: 'function' };
  const bounds = readBounds('wizards()', options, types, { maxAge: '+2h', max: 5 });
  const q = queryOf(session);
  const {
    steps,
    field = '_wizard',
    onExpired = () => answerPlainly(q, 410, 'this form is finished or too old.'),
  } = options;
  const running = new ExpiringMap<Progress<Stash>>(session, `wizards.${name}`, bounds);

  function stepNamed(step: string): WizardStep<Stash> {
    if (Object.hasOwn(steps, step) && ['string', 'function'].includes(typeof steps[step])) return steps[step]!;
    throw new TypeError(`The wizard ${name} has no URL or function for a step ${JSON.stringify(step)}`);
  }

  const kind: WizardKind<Stash> = { q, field, running, stepNamed, onExpired };

  return {
    start(planned, startOptions = {}) {
      checkOptions('start()', startOptions, { last: 'string', stash: 'object' });
      const { last, stash = {} } = startOptions;
      for (const step of readTexts('The steps', planned).concat(last ?? [])) stepNamed(step);
      const id = randomToken();
      running.put(id, { route: startRoute(planned, last), stash });
      return new Wizard(kind, id, running.get(id)!);
    },
    async resume(expected) {
      if (expected !== undefined) stepNamed(expected);
      const [, id = '', named = ''] = /^([^.]*)\.?(.*)$/s.exec(sentParam(q, field) ?? '')!;
      const [progress, step] = [running.get(id), expected ?? named];
      if (progress && hasReached(progress.route, step)) {
        return new Wizard(kind, id, { ...progress, route: rewind(progress.route, step) });
      }
      await (progress ? new Wizard(kind, id, progress).show() : onExpired());
      return undefined;
    },
  };
}
