// One process of many. It opens the session, says so, and acts when its standard input ends.
import { once } from 'node:events';
import { Query } from 'cgi-simple';
import { createAuth } from 'cgi-simple/auth';
import { onceTokens } from 'cgi-simple/flow';
import { createSessions } from 'cgi-simple/session';
import { openStore } from '../support/open-store.mjs';

const [description, id, token] = process.argv.slice(2);
const { store, close } = await openStore(JSON.parse(description));
const q = await Query.fromRequest({ env: { REQUEST_METHOD: 'GET', HTTP_COOKIE: `CGISESSID=${id}` } });
const session = await createSessions({ store, timeout: 0 }).open(q);
const login = await createAuth({ users: { find: () => undefined }, cost: 10 }).open(session);
process.send('ready');
await once(process.stdin.resume(), 'end');

const won = await onceTokens(session).consume(token);
q.param('_once', token);
const order = await onceTokens(session).run(() => process.pid);
const { reason } = await login.logIn('kim', 'a guess');
await session.flush();
await close();
process.send({ won, order, reason }, () => process.disconnect());
