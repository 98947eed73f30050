// What a login does to a session, while other requests of the same browser may be under way.
import { finishFirst } from '../system/finish-first';
import { RESERVED } from './contents';
import { REGENERATED_SECONDS, type SessionContext } from './context';
import { isGone } from './errors';
import { now } from './store';
import { run } from './task';
import { changeValue, readValue } from './values';

export interface LoginChange {
  /** Tells this user from all others. */
  owner: string;
  /** The user whom the session had until now. */
  previousOwner: string | undefined;
  /** Notes the user in the session. */
  apply(): void;
}

const [POLLS, POLL_MS] = [100, 20];

/** Holds `[form, until]`, for a second click that already has the new cookie. */
const LOGIN_FORM = `${RESERVED}.session.loginForm.v1`;

/** Whether this very form has logged in just now. Who only knows the old id, having planted it, lacks its token. */
export function isLoginForm(context: SessionContext, form: string): boolean {
  if (context.replaced) return context.replaced.form === form;
  const [last, until] = (readValue(context, LOGIN_FORM) ?? []) as [string?, number?];
  return last === form && until! > now();
}

/** After a double click both requests share one session, so that what may happen once in it happens once. */
async function joinParallelLogin(context: SessionContext, oldId: string, owner: string): Promise<boolean> {
  for (let poll = 0; poll < POLLS; poll++) {
    const note = await run(context.regenerated(oldId));
    if (!note) break;
    if (note.id !== undefined) return note.owner === owner && context.switchTo(note.id);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  return false;
}

/** Keeps a stranger's values, such as a cart. Tokens stay behind, since the session that ended may have used them. */
async function copyToNewSession(context: SessionContext): Promise<void> {
  const kept = structuredClone(context.contents);
  for (const name of kept.values.keys()) if (name.startsWith(`${RESERVED}.`)) kept.values.delete(name);
  await context.delete();
  context.change((contents) => Object.assign(contents, structuredClone(kept)), true);
}

async function moveToNewId(context: SessionContext, { owner, previousOwner }: LoginChange): Promise<void> {
  const { id, form, replaced } = context;
  // The browser gave up the first click before its answer came, so it still has the old cookie.
  if (replaced && replaced.form === form && (await joinParallelLogin(context, replaced.id, owner))) return;
  try {
    await context.regenerate({ form });
    // One user must not inherit what another left in the session.
    if (previousOwner !== undefined && previousOwner !== owner) await context.delete();
  } catch (error) {
    if (!isGone(error)) throw error;
    if (await joinParallelLogin(context, id, owner)) return;
    await (previousOwner === undefined ? copyToNewSession(context) : context.delete());
  }
}

/** Stores the session under a new id, with its user, and starts its absolute expiry again. */
export function storeLogin(context: SessionContext, login: LoginChange): Promise<void> {
  const { id: oldId, form } = context;
  return finishFirst(async () => {
    await moveToNewId(context, login);
    login.apply();
    const until = Math.ceil(now()) + REGENERATED_SECONDS;
    changeValue(context, LOGIN_FORM, () => form && [form, until]);
    context.change((contents) => (contents.created = now()), false);
    await context.flush();
    await run(context.regenerated(oldId, (note) => note && { owner: login.owner, id: context.id, ...note }));
  });
}

/** Ends a login that no longer holds. If a parallel request has renewed it meanwhile, the browser keeps that one. */
export async function revokeLogin(context: SessionContext): Promise<void> {
  const { id } = context;
  await context.delete();
  await run(context.keepNewerCookie([id]));
}
