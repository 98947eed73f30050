import assert from 'node:assert/strict';
import { createHash, scryptSync } from 'node:crypto';
import { describe, it } from 'node:test';
import { hashPassword, needsRehash, verifyPassword } from 'cgi-simple/auth';
import fc from 'fast-check';
import { project } from '../support/files.mjs';
import { run, runNode } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

const CHEAP = { cost: 10 };
const sha1 = (text, encoding) => createHash('sha1').update(text).digest(encoding);

async function htpasswd(flags, password) {
  const { stdout, status, stderr } = await run('htpasswd', ['-ni', ...flags, 'kim'], { input: password });
  assert.equal(status, 0, stderr);
  return stdout.trim().slice('kim:'.length);
}

/** The system's crypt(3), for pairs of a password's bytes and a salt. */
async function crypt(pairs) {
  const input = pairs.map(([bytes, salt]) => `${salt} ${bytes.toString('hex')}\n`).join('');
  const { stdout } = await run('perl', ['-lane', 'print crypt(pack("H*", $F[1]), $F[0])'], { input });
  return stdout.trim().split('\n');
}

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
  const PASSWORDS = ['a', 'two words', 'pässwörd €', '$1$:"\\', 'x'.repeat(16), 'yz'.repeat(16), 'long'.repeat(17)];
  for (const flags of ['-m', '-B', '-B -C 7', '-2', '-5', '-5 -r 1234', '-s', '-d']) {
    it(`reads the hashes of htpasswd ${flags}`, needs('htpasswd'), async () => {
      for (const password of PASSWORDS) {
        const hash = await htpasswd(flags.split(' '), password);
        assert.equal(await verifyPassword(password, hash), true, hash);
        assert.equal(await verifyPassword(`~${password.slice(1)}`, hash), false, hash);
        assert.equal(needsRehash(hash), true);
      }
    });
  }

  it("agrees with Perl's crypt() on random passwords and salts", needs('perl'), async () => {
    const password = fc.string({ unit: 'grapheme-ascii', maxLength: 70, size: 'max' });
    const samples = fc.sample(fc.tuple(password, fc.stringMatching(/^[./a-zA-Z0-9]{2,12}$/)), 15);
    const cases = ['', '$1$', '$5$rounds=1000$', '$6$rounds=1000$'].flatMap((prefix) =>
      samples.map(([text, salt]) => [text, prefix + salt]),
    );
    const hashes = await crypt(cases.map(([text, salt]) => [Buffer.from(text), salt]));
    for (const [i, [text]] of cases.entries()) {
      assert.equal(await verifyPassword(text, hashes[i]), true, `${JSON.stringify(text)} ${hashes[i]}`);
    }
  });

  it('reads a hash of Latin-1 bytes, as a site with Latin-1 pages stored it', needs('perl'), async () => {
    const bytes = Buffer.from('smörgås', 'latin1');
    const [md5] = await crypt([[bytes, '$1$salt']]);
    for (const hash of [md5, sha1(bytes, 'hex')]) assert.equal(await verifyPassword('smörgås', hash), true);
    assert.equal(await verifyPassword('sm\u01f6rgås', md5), false);
  });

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

  it('takes composed and combining accents for the same in every scheme', needs('htpasswd'), async () => {
    const forms = ['NFC', 'NFD'].map((form) => 'señor'.normalize(form));
    for (const [made, typed] of [forms, forms.toReversed()]) {
      const hashes = await Promise.all(['-m', '-B', '-2', '-s', '-d'].map((flag) => htpasswd([flag], made)));
      for (const hash of [...hashes, made, sha1(Buffer.from(forms[0], 'latin1'), 'hex')]) {
        const fits = (password) => verifyPassword(password, hash, { clearText: true });
        assert.deepEqual([await fits(typed), await fits('senor')], [true, false], hash);
      }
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
