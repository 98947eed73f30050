import assert from 'node:assert/strict';
import { test } from 'node:test';
import { root, tempFolder } from '../support/files.mjs';
import { ask } from '../support/http.mjs';
import { freePort, startServer } from '../support/processes.mjs';
import { needs } from '../support/programs.mjs';
import { openStoreUrl, sharedStore } from '../support/stores.mjs';
import { startNginx } from '../support/web-servers.mjs';

const WORKER = `
  import { listenFastCGI } from 'cgi-simple/host';
  import { createSessions } from 'cgi-simple/session';
  import { openStore } from ${JSON.stringify(openStoreUrl)};
  const { store } = await openStore(JSON.parse(process.argv[1]));
  const sessions = createSessions({ store, timeout: 0 });
  await listenFastCGI(async (q) => {
    const session = await sessions.open(q);
    if (q.param('add')) await session.update('cart', (cart = []) => [...cart, q.param('add')]);
    if (q.param('note')) session.param('note', q.param('note'));
    const page = { pid: process.pid, cart: session.param('cart'), note: session.param('note') };
    q.print(q.header('application/json'), JSON.stringify(page));
  }, { port: Number(process.argv[2]) });`;

for (const name of ['Redis', 'PostgreSQL']) {
  const { options, start } = sharedStore(name);

  const title = `two workers behind nginx share a cart through ${name}, and it survives the death of one`;
  test(title, options.skip ? options : needs('nginx'), async (t) => {
    const kept = (server) => (t.after(server.stop), server);
    const { description } = kept(await start());
    const workers = [];
    while (workers.length < 2) {
      const port = await freePort();
      const args = ['--input-type=module', '-e', WORKER, JSON.stringify(description), port];
      workers.push({ port, ...kept(await startServer(process.execPath, args, port, { cwd: root })) });
    }
    const http = `upstream shop { ${workers.map(({ port }) => `server 127.0.0.1:${port};`).join(' ')} keepalive 8; }`;
    const config = 'location / { include fastcgi_params; fastcgi_keep_conn on; fastcgi_pass shop; }';
    const nginx = kept(await startNginx(tempFolder(), { http, config }));

    let cookie = '';
    async function visit(query) {
      const { status, headers, text } = await ask(`${nginx.url}/shop.cgi?${query}`, { headers: { cookie } });
      assert.equal(status, 200, nginx.errorLog());
      cookie = headers['set-cookie']?.[0].split(';')[0] ?? cookie;
      return JSON.parse(text);
    }

    const [first, second] = [await visit('add=tea&note=gift'), await visit('add=pot')];
    assert.notEqual(first.pid, second.pid);
    assert.deepEqual([second.cart, second.note], [['tea', 'pot'], 'gift']);
    const cups = Array.from({ length: 20 }, (_, n) => `cup${n}`);
    await Promise.all(cups.map((cup) => visit(`add=${cup}`)));

    const last = await visit('note=fragile');
    const victim = workers.find(({ child }) => child.pid === last.pid);
    victim.child.kill('SIGKILL');
    await victim.exited;
    for (const page of [await visit('add=spoon'), await visit(''), await visit('')]) {
      assert.notEqual(page.pid, last.pid);
      assert.deepEqual([page.cart.sort(), page.note], [[...cups, 'pot', 'spoon', 'tea'].sort(), 'fragile']);
    }
  });
}
