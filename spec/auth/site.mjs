import { createHash } from 'node:crypto';
import { createAuth, hashPassword, listUsers } from 'cgi-simple/auth';
import { visitor } from '../flow/visitor.mjs';

export const TEA = await hashPassword('tea', { cost: 10 });
export const SHA1_OF_TEA = createHash('sha1').update('tea').digest('hex');
export const INVALID = { ok: false, reason: 'invalid' };

/** A `visitor` of a site whose users have the password "tea". `answer` and `ask` run `work(login, session, q)`. */
export function site(options = {}, visitorOptions = {}) {
  const users = [
    { name: 'kim', passwordHash: TEA, roles: ['admin', 'staff'] },
    { name: 'noor', passwordHash: TEA, roles: ['staff'] },
  ];
  const auth = createAuth({ users: listUsers(users), cost: 10, ...options });
  const browser = visitor(visitorOptions);
  const answer = (work, ...rest) =>
    browser.visit(async (session, q) => work(await auth.open(session), session, q), ...rest);
  const ask = async (...args) => (await answer(...args)).result;
  return {
    ...browser,
    users,
    auth,
    answer,
    ask,
    logIn: (...args) => ask((login) => login.logIn(...args)),
    who: (env) => ask((login) => login.user?.name, '', { env }),
  };
}
