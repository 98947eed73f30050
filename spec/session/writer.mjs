// A process that changes a session. Its arguments are a task, the store's description, the id, and its own name.
import { once } from 'node:events';
import fs from 'node:fs';
import { Query } from 'cgi-simple';
import { createSessions } from 'cgi-simple/session';
import { openStore } from '../support/open-store.mjs';

const [task, description, id, name] = process.argv.slice(2);
const { store, close } = await openStore(JSON.parse(description));
const sessions = createSessions({ store, idParam: 'id', timeout: 0 });
const open = () => sessions.open(new Query({ id }));
const say = (line) => fs.writeSync(1, `${line}\n`);

const tasks = {
  /** All the racers read the same state, so all but one of their first writes meet a conflict. */
  async race() {
    const session = await open();
    say('ready');
    await once(process.stdin.resume(), 'end');
    session.param(name, true);
    await session.flush();
    for (let n = 0; n < 3; n++) say(await (await open()).update('count', (count) => count + 1));
  },

  /** Sizes vary from less than a page to many pages. Each number is printed once it is stored. */
  async churn() {
    for (;;) {
      const session = await open();
      const n = session.param('n') + 1;
      session.param('n', n);
      session.param('filler', `${n},`.repeat(7 ** (n % 5) * 3));
      await session.flush();
      say(n);
    }
  },
};

await tasks[task]();
await close();
