import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { run } from '../support/processes.mjs';
import { runScript, script } from '../support/requests.mjs';

const env = { REQUEST_METHOD: 'GET' };
const MILLION = 1_000_000;

/** Runs a script into a pipe whose reader starts late, so that the pipe fills. */
async function throughSlowPipe(code) {
  return (await run('sh', ['-c', '"$@" | (sleep 0.5; cat)', '-', process.execPath, ...script(code)], { env })).stdout;
}

const runsOf = (output) => output.replace(/(.)\1*/gs, (run, character) => `${character}${run.length} `);

for (const [when, before] of [
  ['', ''],
  [' with process.stdout made first', 'process.stdout;'],
]) {
  test(`output arrives whole and in order beside console.log, before process.exit()${when}`, async () => {
    const code = `${before} const q = new Query(), many = (c) => c.repeat(${MILLION});
      q.print(many('a')); console.log(many('b')); q.print(Buffer.from(many('c'))); process.stdout.write(many('d'));
      process.exit()`;
    assert.equal(runsOf(await throughSlowPipe(code)), `a${MILLION} b${MILLION} \n1 c${MILLION} d${MILLION} `);
  });
}

test('print gives false once the client has gone, and the script runs to its end', async () => {
  const code = "const q = new Query(); while (q.print('x'.repeat(1000))); console.log('late'); console.error('done')";
  const child = spawn(process.execPath, script(code), { env });
  await once(child.stdout, 'data');
  child.stdout.destroy();
  assert.deepEqual(await Promise.all([text(child.stderr), once(child, 'exit')]), ['done\n', [0, null]]);
});

test('print writes text in the declared charset, and bytes as they are', async () => {
  const bodyIn = async (charset, items) => {
    const { bytes } = await runScript(`const q = new Query(); q.print(q.header({ charset: '${charset}' }), ${items})`, {
      env,
    });
    return bytes.subarray(bytes.indexOf('\r\n\r\n') + 4).toString('hex');
  };
  assert.equal(await bodyIn('utf-8', "'é', Uint8Array.of(255), undefined, 1"), 'c3a9ff31');
  assert.equal(await bodyIn('windows-1252', "'é€'"), 'e980');
  assert.equal(await bodyIn('Shift_JIS', "'日'"), '93fa');
  assert.equal(await bodyIn('utf-16be', "'é'"), '00e9');
});

test('print throws, and writes nothing, for text outside HTML that the charset lacks', async () => {
  const { stdout, stderr } = await runScript(
    "const q = new Query(); q.print(q.header({ type: 'text/plain', charset: 'ISO-8859-1' }), '日')",
    { env },
  );
  assert.equal(stdout, '');
  assert.match(stderr, /U\+65E5 cannot be written in the charset ISO-8859-1/);
});

test('cgiDie prints an escaped page and fails', async () => {
  const { stdout, status } = await runScript("new Query().CgiDie('<a>', '<b>')", { env });
  assert.match(stdout, /^Content-Type: text\/html.*<h1>&lt;a&gt;<\/h1>\n<p>&lt;b&gt;<\/p>/s);
  assert.equal(status, 1);
});
