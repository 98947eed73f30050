// What a script can count on, whichever store is behind its sessions.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { Query } from '../../query/query';
import type { Session } from '../session';
import { createSessions } from '../sessions';
import type { SessionsOptions } from '../settings';
import type { Tests } from './store-tests';

type Store = SessionsOptions['store'];

const VALUES = {
  text: 'Zoë O\'Neil ☺ 😀 "$x" @y \\ \0\r\n',
  numbers: [0, -1, 14.99, 1e21, 2 ** 53 - 1],
  flags: [true, false, null],
  nested: { '': [[], {}], ключ: { list: [{ id: '007' }] } },
};

/** A browser: it keeps the cookie of each request that ends. */
class Browser {
  cookie = '';
  readonly #options: SessionsOptions;

  constructor(options: SessionsOptions) {
    this.#options = options;
  }

  async open(cookie = this.cookie): Promise<Session> {
    const q = await Query.fromRequest({ env: { REQUEST_METHOD: 'GET', HTTP_COOKIE: cookie } });
    return createSessions(this.#options).open(q);
  }

  async visit(script: (session: Session) => unknown): Promise<Session> {
    const session = await this.open();
    await script(session);
    await session.flush();
    this.cookie = session.cookie()?.split(';')[0] ?? this.cookie;
    return session;
  }
}

async function started(options: SessionsOptions): Promise<[Browser, Session]> {
  const browser = new Browser(options);
  return [browser, await browser.visit((session) => session.param('name', 'Kim'))];
}

export function sessionTests(store: Store): Tests {
  return {
    async 'gives no cookie to a visitor who stores nothing'() {
      assert.equal((await new Browser({ store }).visit((session) => session.param('name'))).cookie(), undefined);
    },

    async 'keeps values of every JSON shape until they are cleared'() {
      const [browser, first] = await started({ store });
      await browser.visit((session) => session.param('all', VALUES));
      await browser.visit((session) => session.clear('name'));
      const session = await browser.open();
      assert.deepEqual([session.id, session.isNew, session.param()], [first.id, false, ['all']]);
      assert.deepEqual(session.param('all'), VALUES);
    },

    async 'counts with update'() {
      const browser = new Browser({ store });
      for (let n = 0; n < 3; n++)
        await browser.visit((session) => session.update('n', (count) => Number(count ?? 0) + 1));
      assert.equal((await browser.open()).param('n'), 3);
    },

    async 'never adopts an id that the visitor made up'() {
      const id = '0123456789abcdef0123456789abcdef';
      const session = await new Browser({ store }).open(`CGISESSID=${id}`);
      assert.ok(session.isNew);
      assert.notEqual(session.id, id);
    },

    async 'keeps the values under a regenerated id'() {
      const [browser, first] = await started({ store });
      await browser.visit((session) => session.regenerate());
      const session = await browser.open();
      assert.notEqual(session.id, first.id);
      assert.equal(session.param('name'), 'Kim');
    },

    async 'takes the cookie of a deleted session away'() {
      const [browser] = await started({ store });
      await browser.visit((session) => session.delete());
      assert.equal(browser.cookie, 'CGISESSID=');
    },

    async 'ends idle sessions, old sessions and single values in time'() {
      const [[idle], [old]] = [await started({ store, idle: 1 }), await started({ store, absolute: 1 })];
      const [single] = await started({ store });
      await single.visit((session) => {
        session.param('card', '4111');
        session.expire('card', 1);
      });
      await sleep(1100);
      assert.deepEqual([(await idle.open()).isNew, (await old.open()).isNew], [true, true]);
      assert.deepEqual((await single.open()).param(), ['name']);
    },
  };
}

/** These need a store on the server. */
export function parallelTests(store: Store): Tests {
  return {
    async 'keeps every change of parallel requests'() {
      const [browser] = await started({ store });
      const requests = await Promise.all(Array.from({ length: 8 }, () => browser.open()));
      await Promise.all(
        requests.map((session, n) => {
          session.param(`key${n}`, n);
          return session.update('count', (count) => Number(count ?? 0) + 1);
        }),
      );
      const session = await browser.open();
      assert.equal(session.param('count'), 8);
      for (const n of requests.keys()) assert.equal(session.param(`key${n}`), n);
    },

    async 'lets no request under way bring back a deleted or regenerated id'() {
      for (const end of ['delete', 'regenerate'] as const) {
        const [browser] = await started({ store });
        const { cookie } = browser;
        const slow = await browser.open();
        await browser.visit((session) => session[end]());
        slow.param('late', true);
        await assert.rejects(slow.flush(), { code: 'GONE' });
        assert.ok((await browser.open(cookie)).isNew);
      }
    },

    async 'carries a parallel change over to a regenerated id'() {
      const [browser] = await started({ store });
      const login = await browser.open();
      await browser.visit((session) => session.param('cart', ['tea']));
      await login.regenerate();
      assert.deepEqual((await browser.open(`CGISESSID=${login.id}`)).param('cart'), ['tea']);
    },
  };
}
