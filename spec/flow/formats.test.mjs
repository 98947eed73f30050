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

/** A sample holds a store's contents, and the tokens and URLs that a browser was sent with them. */
function openSample(t, version, age) {
  const sample = JSON.parse(fs.readFileSync(fixture(`formats/flow-auth-${version}.json`)));
  stopClock(t, sample.time + age * 1000);
  const browser = visitor();
  for (const [id, stored] of Object.entries(sample.store)) browser.store.write(id, stored, undefined);
  browser.client.setCookie(`CGISESSID=${sample.cookie}`);
  return { ...sample, ...browser };
}

it('opens what version 1 of flow and auth stored', async (t) => {
  const { run, sent } = openSample(t, 1, 60);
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

it('finishes a wizard and takes a form that version 1 began', async (t) => {
  const { run, post, sent } = openSample(t, 1, 60);
  const steps = { gift() {}, card() {}, delivery() {}, review() {} };
  const resume = (session, step) => wizards(session, 'checkout', { steps }).resume(step);
  for (const step of ['gift', 'card', 'delivery'])
    await run(async (session) => (await resume(session, step)).next(), sent.wizard);
  assert.deepEqual(await run(async (session) => (await resume(session, 'review')).finish(), sent.wizard), {
    name: 'Zoë',
  });
  const { result } = await post((session) => onceTokens(session).run(() => 7), { _once: sent.once });
  assert.deepEqual(result, { value: 7, repeated: false });
});

it('opens what version 2 of flow and auth stored', async (t) => {
  const { run, post, sent, cookie, oldCookie } = openSample(t, 2, 10);
  const order = await post((session) => onceTokens(session).run(assert.fail), { _once: sent.once, name: 'Zoë' });
  assert.deepEqual(order.result, { value: { id: 1042, paid: true }, repeated: true });
  assert.deepEqual(await run((session) => messages(session, { levels: ['offer'] }).take()), [
    { text: 'Café for two', level: 'offer' },
  ]);

  async function finish(session) {
    const wizard = await wizards(session, 'party', { steps: {} }).resume();
    return [wizard.plan.map(({ args }) => args), await wizard.finish()];
  }
  assert.deepEqual((await post(finish, { _wizard: sent.wizard })).result, [['Zoë', { child: true }], { Zoë: 'soup' }]);

  const auth = createAuth({ users: htpasswdUsers({ file: fixture('formats/users.passwd') }) });
  assert.equal((await post((session) => csrfTokens(session).check(), { _csrf: sent.csrf })).result, true);
  const click = async (session) =>
    csrfTokens(session).check() && (await (await auth.open(session)).logInAs('kim')) && session.id;
  assert.equal(
    (await post(click, { _csrf: sent.csrf }, { headers: { cookie: `CGISESSID=${oldCookie}` } })).result,
    cookie,
  );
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
