import assert from 'node:assert/strict';
import fs from 'node:fs';
import { describe, it } from 'node:test';
import { cli, project, root } from '../support/files.mjs';
import { needsSmallDisk, onSmallDisk } from '../support/full-disk.mjs';
import { multipart, MULTIPART } from '../support/http.mjs';
import { needs } from '../support/programs.mjs';
import { postVariables } from '../support/requests.mjs';
import { bun } from '../support/runtimes.mjs';

const site = project({
  'a.js': "console.log('hi');",
  'a.cgi': "#!/bin/sh\nprintf 'Content-Type: text/plain\\nSet-Cookie: a=1\\n\\nhi'",
});

const noSpace = (path) => `cgi-simple: ${path}: no space left on device\n`;

/** Runs cgi-simple on a full disk. Gives its complaint, with DISK for the disk's path, and the files that are left. */
const command = (args, { before = '', cwd } = {}) =>
  onSmallDisk(`${before} fill();
    const options = ${JSON.stringify({ input: 'secret', encoding: 'utf8', cwd })};
    const { spawnSync } = require('child_process');
    const { stderr } = spawnSync(process.execPath, ${JSON.stringify([cli, ...args])}, options);
    const files = spawnSync('find', ['-type', 'f', '!', '-name', 'filler', '-printf', '%P '], { encoding: 'utf8' }).stdout;
    return [stderr.replaceAll(process.cwd(), 'DISK'), files.match(/\\S+/g) ?? []];`);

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
        await failure(() => q.save(fs.openSync('open.log', 'a'))),
        await failure(() => q.save(fs.createWriteStream('stream.log'))),
        await failure(() => write(fileStore({ directory: process.cwd() + '/ours' }))),
        await failure(() => write(perlFileStore({ directory: process.cwd() + '/perl' }))),
      ];`);
    const paths = [/'orders.log'$/, /\/open.log'$/, /'stream.log'$/, /\/ours\//, /\/perl\/cgisess_/];
    for (const [index, path] of paths.entries()) assert.match(messages[index], new RegExp(`ENOSPC.*${path.source}`));
  });

  it('the error log names the temporary folder of an upload, and the visitor is not told it', async () => {
    const input = multipart(['name=f; filename=f', 'new']);
    const code = `const script = "require('" + load.resolve('cgi-simple/host') + "').handle(() => {}, { uploads: true })";
      fill();
      const env = { ...process.env, TMPDIR: process.cwd() };
      const child = require('child_process').spawnSync(process.execPath, ['-e', script], { env, input: fs.readFileSync(0), encoding: 'utf8' });
      return [child.stdout, child.stderr].map((text) => text.replaceAll(process.cwd(), 'DISK'));`;
    const [page, log] = await onSmallDisk(code, { env: postVariables(MULTIPART, input.length), input });
    assert.match(page, /could not store your file. Try again later.\n$/);
    assert.match(log, /no space left on device, write 'DISK'/);
  });

  it('passwd names its file, and leaves no new one', needs('flock'), async () => {
    assert.deepEqual(await command(['passwd', 'users', 'kim']), [noSpace('users'), []]);
  });

  it('init names its file, and leaves no empty one for the next run to keep', async () => {
    const before = `fs.writeFileSync('package.json', '{}'); fs.symlinkSync('${site}/node_modules', 'node_modules');`;
    assert.deepEqual(await command(['init'], { before }), [noSpace('src/hello.ts'), ['package.json']]);
  });

  it('build names its folder, and leaves nothing in it', async () => {
    assert.deepEqual(await command(['build', `${site}/a.js`, '--out-dir', 'www']), [noSpace('www'), []]);
  });

  it('a standalone build names the temporary folder', needs(bun), async () => {
    fs.symlinkSync(`${root}/node_modules/bun`, `${site}/node_modules/bun`);
    const args = ['build', `${site}/a.js`, '--out-dir', `${site}/www`, '--standalone'];
    const before = `process.env.TMPDIR = process.cwd();`;
    assert.deepEqual(await command(args, { before, cwd: site }), [noSpace('DISK'), []]);
  });

  it('run names its cookie file', async () => {
    const [stderr, files] = await command(['run', `${site}/a.cgi`, '--cookie-jar', 'jar']);
    assert.deepEqual([stderr, files], [noSpace(`${site}/a.cgi: jar`), []]);
  });

  it('a recorder names its recording, and the visitor still gets the page', async () => {
    const [page, log] = await onSmallDisk(`const { spawnSync } = require('child_process');
      spawnSync(process.execPath, ['${cli}', 'record', '${site}/a.cgi', '--to', 'traffic', '--output', '${site}/b.cgi']);
      fill();
      const { stdout, stderr } = spawnSync('${site}/b.cgi', { env: { ...process.env, REQUEST_METHOD: 'GET' }, encoding: 'utf8' });
      return [stdout, stderr];`);
    assert.match(page, /\n\nhi$/);
    assert.match(log, /\/traffic: no space left on device/);
  });
});
