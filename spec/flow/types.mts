// Compiled, never run: each line either type-checks or is marked as an error.
import { createAuth, listUsers } from 'cgi-simple/auth';
import { type Message, type MessageLevel, messages, type Wizard, wizards } from 'cgi-simple/flow';
import type { Session } from 'cgi-simple/session';

declare const session: Session;

const own = messages(session, { levels: ['offer'] });
own.add('2 for 1', { level: 'offer' });
own.add('Saved.', { level: 'success' });
// @ts-expect-error: misspelt
own.add('2 for 1', { level: 'ofer' });
// @ts-expect-error: not declared
messages(session).add('2 for 1', { level: 'offer' });
(await own.take())[0]!.level satisfies MessageLevel | 'offer';
// @ts-expect-error: it may be an offer
(await own.take()) satisfies Message[];
(await messages(session).take()) satisfies Message[];

const party = wizards<object, { guest: string }>(session, 'party', { steps: { meal: (wizard) => wizard.args?.guest } });
party.start(['meal', { step: 'meal', args: { guest: 'Kim' } }]);
// @ts-expect-error: other arguments
party.start([{ step: 'meal', args: 7 }]);
wizards<{ name: string }>(session, 'plain', { steps: {} }).start(['a']) satisfies Wizard<{ name: string }>;

const users = listUsers([]);
createAuth({ users, access: { '/': 'anyone', '/admin': { roles: 'admin' } } });
// @ts-expect-error: no rule for '/'
createAuth({ users, access: { '/admin': 'user' } });
// @ts-expect-error: a role is no rule
createAuth({ users, access: { '/': 'admin' } });
