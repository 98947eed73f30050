import assert from 'node:assert/strict';
import { createHash, scryptSync } from 'node:crypto';
import { describe, it } from 'node:test';
import { hashPassword, needsRehash, verifyPassword } from 'cgi-simple/auth';
import { project } from '../support/files.mjs';
import { runNode } from '../support/processes.mjs';

const CHEAP = { cost: 10 };
const sha1 = (text, encoding) => createHash('sha1').update(text).digest(encoding);

describe('hashPassword', () => {
  it('makes a hash that its password alone fits', async () => {
    const hash = await hashPassword('correct horse');
    assert.match(hash, /^\$scrypt\$ln=15,r=8,p=3\$[\w+/]{22}\$[\w+/]{43}$/);
    assert.equal(await verifyPassword('correct horse', hash), true);
    for (const wrong of ['correct horse ', 'Correct horse', 'correct horse\0', '', hash]) {
      assert.equal(await verifyPassword(wrong, hash), false);
    }
  });

  it('salts each hash, and states how to compute it again', async () => {
    const [hash, other] = [await hashPassword('tea', CHEAP), await hashPassword('tea', CHEAP)];
    assert.notEqual(hash, other);
    const [salt, key] = hash.split('$').slice(3);
    const expected = scryptSync('tea', Buffer.from(salt, 'base64'), 32, { N: 1024, r: 8, p: 3 });
    assert.deepEqual(Buffer.from(key, 'base64'), expected);
  });

  it('takes an accent typed as one code point or as two for the same', async () => {
    assert.equal(await verifyPassword('caf\u00e9', await hashPassword('cafe\u0301', CHEAP)), true);
    assert.equal(await verifyPassword('cafe\u0301', await hashPassword('caf\u00e9', CHEAP)), true);
  });

  it('uses all of 1,024 bytes, and refuses one more', async () => {
    const hash = await hashPassword('x'.repeat(1024), CHEAP);
    assert.equal(await verifyPassword('x'.repeat(1024), hash), true);
    assert.equal(await verifyPassword(`${'x'.repeat(1023)}y`, hash), false);
    assert.equal(await verifyPassword('x'.repeat(1025), hash), false);
    await assert.rejects(hashPassword('x'.repeat(1025)), /at most 1024 bytes/);
  });

  it("throws on a programmer's mistake", async () => {
    await assert.rejects(hashPassword(undefined), TypeError);
    await assert.rejects(hashPassword('tea', { cost: 19 }), /from 10 to 18/);
    await assert.rejects(hashPassword('tea', { rounds: 12 }), /no option rounds/);
    await assert.rejects(verifyPassword('tea', 'tea', { plain: true }), /no option plain/);
  });
});

describe('verifyPassword', () => {
  it('reads SHA-1 in hexadecimal of either case', async () => {
    const hash = sha1('tea', 'hex');
    assert.equal(await verifyPassword('tea', hash), true);
    assert.equal(await verifyPassword('tea', hash.toUpperCase()), true);
    assert.equal(await verifyPassword('Tea', hash), false);
  });

  it('reads digests, bare or as LDAP keeps them, and takes none for its own password', async () => {
    for (const algorithm of ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512']) {
      const sum = (...parts) => parts.reduce((hash, part) => hash.update(part), createHash(algorithm)).digest();
      const [label, salt] = [algorithm.toUpperCase().replace('SHA1', 'SHA'), Buffer.from([0, 255, 1, 128])];
      const hashes = [
        sum('tea').toString('hex'),
        sum('tea').toString('hex').toUpperCase(),
        `{${label}}${sum('tea').toString('base64')}`,
        `{S${label}}${Buffer.concat([sum('tea', salt), salt]).toString('base64')}`,
        ...(algorithm === 'sha384' ? [] : [sum('tea').toString('base64')]),
      ];
      for (const hash of hashes) {
        const fits = (password) => verifyPassword(password, hash, { clearText: true });
        assert.deepEqual([await fits('tea'), await fits('Tea'), await fits(hash)], [true, false, false], hash);
      }
    }
  });

  it('takes no hash of MySQL, Django or Dovecot for clear text', async () => {
    for (const stored of [`*${'A1'.repeat(20)}`, 'pbkdf2_sha256$1000$salt$c3Vt', 'sha1$salt$0a', '{SHA256.HEX}0a']) {
      assert.equal(await verifyPassword(stored, stored, { clearText: true }), false, stored);
    }
  });

  it('reads clear text only when asked', async () => {
    for (const text of ['tea', 'correcthorses']) {
      assert.equal(await verifyPassword(text, text), false);
      assert.equal(await verifyPassword(text, text, { clearText: true }), true);
      assert.equal(await verifyPassword('te', text, { clearText: true }), false);
    }
  });

  it('never takes a hash, a lock or nothing for clear text', async () => {
    const hashes = [sha1('tea', 'hex'), `{SHA}${sha1('tea', 'base64')}`, await hashPassword('tea', CHEAP)];
    for (const stored of [...hashes, '$argon2id$v=19$abc', '{SSHA}abc', '!tea', '*', '']) {
      assert.equal(await verifyPassword(stored, stored, { clearText: true }), false, stored);
    }
  });

  it('gives false for a missing password or a missing, cut or unknown hash', async () => {
    const hash = await hashPassword('tea', CHEAP);
    assert.equal(await verifyPassword(undefined, hash), false);
    const cut = [hash.slice(0, -43), hash.slice(0, -40), hash.slice(0, 20)];
    for (const stored of [undefined, null, ...cut, `!${hash}`, '$2y$05$', '$apr1$$', '{SHA}']) {
      assert.equal(await verifyPassword('tea', stored), false, stored);
    }
  });

  it('does not start on a hash whose cost would tie up the machine', async () => {
    const costly = [
      `$scrypt$ln=30,r=8,p=1$${'a'.repeat(22)}$${'a'.repeat(43)}`,
      `$scrypt$ln=17,r=1,p=1$${'a'.repeat(22)}$${'a'.repeat(43)}`,
      `$2y$31$${'a'.repeat(53)}`,
      `$6$rounds=999999999$salt$${'a'.repeat(86)}`,
    ];
    for (const hash of costly) assert.equal(await verifyPassword('tea', hash), false);
  });

  it('loads bcryptjs only when it meets a bcrypt hash', async () => {
    const script = `
      const { verifyPassword } = require('cgi-simple/auth');
      const loaded = () => console.log(Object.keys(require.cache).some((file) => file.includes('bcryptjs')));
      verifyPassword('tea', '${sha1('tea', 'hex')}').then(loaded)
        .then(() => verifyPassword('tea', '$2y$04$${'a'.repeat(53)}')).then(loaded);`;
    assert.equal((await runNode(['-e', script], { cwd: project() })).stdout, 'false\ntrue\n');
  });
});

describe('needsRehash', () => {
  it('says no for a password that the old hash checked only in part', () => {
    const [des, bcrypt] = ['Q/z5xppEhXhoY', `$2y$04$${'a'.repeat(53)}`];
    const asks = (hash, ...passwords) => passwords.map((password) => needsRehash(hash, { password }));
    assert.deepEqual(asks(des, 'seven77', 'eight888', 'né', des), [true, false, false, true]);
    assert.deepEqual(asks(bcrypt, 'x'.repeat(71), 'x'.repeat(72), 'é'.repeat(24)), [true, false, false]);
    assert.deepEqual(asks(sha1('tea', 'hex'), 'x'.repeat(200)), [true]);
  });

  it('asks for a new hash only when the cost has risen', async () => {
    const hash = await hashPassword('tea', { cost: 11 });
    const answers = [10, 11, 12, undefined].map((cost) => needsRehash(hash, { cost }));
    assert.deepEqual(answers, [false, false, true, true]);
  });
});
