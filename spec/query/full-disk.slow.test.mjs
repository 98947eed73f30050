import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { cli } from '../support/files.mjs';
import { needsSmallDisk, onSmallDisk } from '../support/full-disk.mjs';
import { multipart, MULTIPART } from '../support/http.mjs';
import { needs } from '../support/programs.mjs';
import { postVariables } from '../support/requests.mjs';

describe('on a full disk', needsSmallDisk(), () => {
  it("saveTo keeps a link and its target's old content, and names the path", async () => {
    const input = multipart(['name=f; filename=f', 'new'.repeat(5000)]);
    const code = `const upload = load('cgi-simple').Query.fromEnv({ uploads: true }).upload('f');
      fs.mkdirSync('real');
      fs.writeFileSync('real/a', 'old');
      fs.symlinkSync('real/a', 'link');
      fs.symlinkSync('real/b', 'dangling');
      fill();
      const full = [await failure(() => upload.saveTo('link')), await failure(() => upload.saveTo('dangling'))];
      const kept = [fs.readFileSync('link', 'utf8'), fs.readdirSync('real')];
      fs.rmSync('filler');
      for (const name of ['link', 'dangling']) upload.saveTo(name);
      return [full, kept, ['link', 'dangling'].map((name) => fs.statSync(fs.readlinkSync(name)).size)];`;
    assert.deepEqual(await onSmallDisk(code, { env: postVariables(MULTIPART, input.length), input }), [
      ['link', 'dangling'].map((name) => `ENOSPC: no space left on device, write '${name}'`),
      ['old', ['a']],
      [15_000, 15_000],
    ]);
  });

  it('a form log and the session stores name where they write', async () => {
    const messages = await onSmallDisk(`
      const { fileStore, perlFileStore } = load('cgi-simple/session');
      const q = new (load('cgi-simple').Query)('a=1');
      const write = (store) => store.write('a'.repeat(32), { data: '{}' }, undefined);
      fs.mkdirSync('perl');
      fill();
      return [
        await failure(() => q.save('orders.log')),
        await failure(() => q.save(fs.createWriteStream('stream.log'))),
        await failure(() => write(fileStore({ directory: process.cwd() + '/ours' }))),
        await failure(() => write(perlFileStore({ directory: process.cwd() + '/perl' }))),
      ];`);
    const paths = [/'orders.log'$/, /'stream.log'$/, /\/ours\//, /\/perl\/cgisess_/];
    for (const [index, path] of paths.entries()) assert.match(messages[index], new RegExp(`ENOSPC.*${path.source}`));
  });

  it('passwd names its file, and leaves no new one', needs('flock'), async () => {
    const [stderr, files] = await onSmallDisk(`fill();
      const args = [${JSON.stringify(cli)}, 'passwd', 'users', 'kim'];
      const { stderr } = require('child_process').spawnSync(process.execPath, args, { input: 'secret', encoding: 'utf8' });
      return [stderr, fs.readdirSync('.')];`);
    assert.match(stderr, /users.*no space|no space.*users/i);
    assert.deepEqual(files, ['filler']);
  });
});
