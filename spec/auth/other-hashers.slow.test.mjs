import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { describe, it } from 'node:test';
import { needsRehash, verifyPassword } from 'cgi-simple/auth';
import fc from 'fast-check';
import { run } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';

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
});
