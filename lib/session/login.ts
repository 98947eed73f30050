// What a login does to a session, while other requests of the same browser may be under way.
import { RESERVED } from './contents';
import type { SessionContext } from './context';
import { isGone } from './errors';
import { now } from './store';
import { run } from './task';

export interface LoginChange {
  /** Tells this user from all others. */
  owner: string;
  /** The user whom the session had until now. */
  previousOwner: string | undefined;
  /** Notes the user in the session. */
  apply(): void;
}

const [POLLS, POLL_MS] = [100, 20];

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

/** Stores the session under a new id, with its user, and starts its absolute expiry again. */
export async function storeLogin(context: SessionContext, login: LoginChange): Promise<void> {
  const [oldId, { owner, previousOwner }] = [context.id, login];
  try {
    await context.regenerate();
    // One user must not inherit what another left in the session.
    if (previousOwner !== undefined && previousOwner !== owner) await context.delete();
  } catch (error) {
    if (!isGone(error)) throw error;
    if (!(await joinParallelLogin(context, oldId, owner))) {
      await (previousOwner === undefined ? copyToNewSession(context) : context.delete());
    }
  }
  login.apply();
  context.change((contents) => (contents.created = now()), false);
  await context.flush();
  await run(context.regenerated(oldId, (note) => note && { owner, id: context.id, ...note }));
}

/** Ends a login that no longer holds. If a parallel request has renewed it meanwhile, the browser keeps that one. */
export async function revokeLogin(context: SessionContext): Promise<void> {
  const { id } = context;
  await context.delete();
  await run(context.yieldCookie([id]));
}
