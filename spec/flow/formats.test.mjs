import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { it } from 'node:test';
import { createAuth, htpasswdUsers, listUsers } from 'cgi-simple/auth';
import { continuations, csrfTokens, failedForms, flash, messages, onceTokens, wizards } from 'cgi-simple/flow';
import { perlFileStore } from 'cgi-simple/session';
import { fixture, tempFolder } from '../support/files.mjs';
import { needs } from '../support/programs.mjs';
import { stopClock, visitor } from './visitor.mjs';

// The sample holds a store's contents, and the tokens and URLs that a browser was sent with them.
it('opens what version 1 of flow and auth stored', async (t) => {
  const { time, cookie, sent, store: contents } = JSON.parse(fs.readFileSync(fixture('formats/flow-auth-1.json')));
  stopClock(t, time + 60_000);
  const { run, store, client } = visitor();
  for (const [id, stored] of Object.entries(contents)) store.write(id, stored, undefined);
  client.setCookie(`CGISESSID=${cookie}`);

  const auth = createAuth({ users: htpasswdUsers({ file: fixture('formats/users.passwd') }) });
  const login = await run((session) => auth.open(session));
  assert.deepEqual([login.realm, login.user.name], ['default', 'kim']);
  assert.equal((await run(async (session) => (await auth.open(session)).logIn('noor', 'x'))).retryAfter, 840);

  assert.equal(await run((session) => csrfTokens(session).check(sent.csrf)), true);
  assert.equal(await run((session) => onceTokens(session).consume(sent.once)), true);
  assert.deepEqual(await run((session) => flash(session).take('order')), { id: 1042, paid: true });
  assert.deepEqual(await run((session) => messages(session).take(), sent.message), [
    { text: 'Café closed', level: 'warning', scope: 'news' },
    { text: 'Saved.', level: 'info' },
  ]);

  const fields = 'email=zo%C3%AB&colours=red&colours=blue';
  const { values, errors } = await run((session) => failedForms(session).take(), sent.form);
  assert.deepEqual([values.queryString(), errors.email], [fields, 'No address.']);
  const vote = t.mock.fn((poll, params) => [poll, params.queryString()]);
  await run((session) => continuations(session, { vote }).resume(), sent.continuation);
  assert.deepEqual(vote.mock.calls[0].result, [7, fields]);

  const wizard = await run((session) => wizards(session, 'checkout', { steps: {} }).resume(), sent.wizard);
  const steps = ['address', 'gift', 'card', 'delivery', 'review'];
  assert.deepEqual([wizard.step, wizard.steps, wizard.stash], ['gift', steps, { name: 'Zoë' }]);
});

it("keeps a login and its tokens through Perl's CGI::Session", needs('perl:CGI::Session'), async () => {
  for (const name of ['1042', '007', 'Zoë', '本']) {
    const directory = tempFolder();
    const { run, client } = visitor({ store: perlFileStore({ directory }) });
    const auth = createAuth({ realms: { 1: listUsers([{ name }]) } });
    const token = await run(async (session) => {
      await (await auth.open(session)).logInAs(name);
      flash(session).set(name, [true, 0.5, name]);
      return onceTokens(session).create();
    });
    const perl =
      'my $s = CGI::Session->load(undef, $ARGV[0], { Directory => $ARGV[1] }); $s->param(by => "Perl"); $s->flush';
    execFileSync('perl', ['-MCGI::Session', '-e', perl, client.cookie('CGISESSID'), directory]);
    const found = await run(async (session) => [
      session.param('by'),
      (await auth.open(session)).user?.name,
      await flash(session).take(name),
      await onceTokens(session).consume(token),
    ]);
    assert.deepEqual(found, ['Perl', name, [true, 0.5, name], true]);
  }
});
