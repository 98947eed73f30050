import { checkOptions } from '../codec/options';
import type { Query } from '../query/query';
import { type AnySession, queryOf } from '../session/extension';
import { type KeepOptions, readBounds } from './options';
import { sentParam, withParam } from './params';
import { ExpiringMap } from './expiring-map';
import { answerPlainly } from './responses';
import { FIELD_TYPES, type FieldOptions, loadParams, type SavedParams, saveParams } from './saved-params';
import { randomToken } from './secrets';

/** Actions by name. Each gets the state that was saved, and the parameters of the request that saved it. */
type ContinuationActions = Record<string, (state: never, params: Query) => unknown>;

export interface ContinuationsOptions extends KeepOptions, FieldOptions {
  /** The parameter that carries a continuation. Default `'_resume'`. */
  param?: string;
  /** Answers for a continuation that is expired, used up or unknown. The default is a 410 in plain text. */
  onExpired?: () => unknown;
}

export interface ContinuationSaveOptions {
  /** The page that calls `resume`. Default: this one, without its query. */
  url?: string;
  /** Let it be resumed until it expires, and not only once. Default `false`. */
  reusable?: boolean;
}

export interface Continuations<Actions extends ContinuationActions> {
  /** Keeps an action with a JSON state and this request's parameters, and gives the URL that resumes it. */
  save<Name extends keyof Actions & string>(
    action: Name,
    state: Parameters<Actions[Name]>[0],
    options?: ContinuationSaveOptions,
  ): string;
  /** Runs the action that the request names, or `onExpired`, and gives true. False if the request names none. */
  resume(): Promise<boolean>;
}

interface Saved {
  action: string;
  state: unknown;
  params: SavedParams;
  reusable: boolean;
}

/**
 * Puts an action off until a later request. A session keeps 10, for an hour each.
 * @example
 * const later = continuations(session, { vote: (poll: number, params) => vote(poll, params.param('choice')) });
 * if (!(await login.guard({ returnTo: () => later.save('vote', 7) }))) return;
 * if (await later.resume()) return;
 */
export function continuations<Actions extends ContinuationActions>(
  session: AnySession,
  actions: Actions,
  options: ContinuationsOptions = {},
): Continuations<Actions> {
  const types = { param: 'string', onExpired: 'function', ...FIELD_TYPES };
  const bounds = readBounds('continuations()', options, types, { maxAge: '+1h', max: 10 });
  const pending = new ExpiringMap<Saved>(session, 'continuations', bounds);
  const q = queryOf(session);
  const {
    param = '_resume',
    onExpired = () => answerPlainly(q, 410, 'this link has already been used, or is too old.'),
  } = options;
  const isAction = (name: string): boolean => Object.hasOwn(actions, name) && typeof actions[name] === 'function';

  async function claim(token: string): Promise<Saved | undefined> {
    const saved = pending.get(token);
    // It may be another script's, which can still resume it.
    if (!saved || !isAction(saved.action)) return undefined;
    return saved.reusable ? saved : pending.takeOne(token);
  }

  return {
    save(action, state, saveOptions = {}) {
      checkOptions('save()', saveOptions, { url: 'string', reusable: 'boolean' });
      if (!isAction(action))
        throw new TypeError(
          `There is no action ${JSON.stringify(action)}. Add it to the actions that you pass to continuations()`,
        );
      const { url = q.url({ absolute: true, path: true }), reusable = false } = saveOptions;
      const token = randomToken();
      pending.put(token, { action, state, params: saveParams(q, options), reusable });
      return withParam(url, param, token);
    },
    async resume() {
      const token = sentParam(q, param);
      if (token === undefined) return false;
      // A link checker's HEAD must not set the action off, or use it up.
      if (q.requestMethod() === 'HEAD') {
        q.print(q.header({ cacheControl: 'no-store' }));
        return true;
      }
      const saved = await claim(token);
      await (saved ? actions[saved.action]!(saved.state as never, loadParams(saved.params)) : onExpired());
      return true;
    },
  };
}
