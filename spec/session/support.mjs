import assert from 'node:assert/strict';
import { Query } from 'cgi-simple';
import { createSessions, memoryStore } from 'cgi-simple/session';
import { createClient } from 'cgi-simple/testing';

export const ID = '0123456789abcdef0123456789abcdef';
export const SECRET = 'a secret of at least thirty-two characters';

/**
 * One browser at a hosted script. `visit(step, request)` runs `step(session, q)`, makes the header if the step did
 * not, and gives the response, with the step's `result` and the `cookies` that were set. A step's error rejects it.
 */
export function visitor(options = {}, clientOptions = {}) {
  const sessions = createSessions({ store: memoryStore(), ...options });
  let current;
  const client = createClient(async (q) => {
    const turn = current;
    let hasHeader = false;
    const header = () => (hasHeader ||= q.print(q.header('text/plain')));
    try {
      turn.result = await turn.step(await sessions.open(q), q, header);
    } catch (error) {
      turn.error = error;
      throw error;
    }
    if (!turn.ownHeader) header();
  }, clientOptions);

  async function visit(step = () => {}, { url, ownHeader, ...request } = {}) {
    const turn = (current = { step, ownHeader });
    const response = await client.request(url, request).catch((error) => Promise.reject(turn.error ?? error));
    if (turn.error) throw turn.error;
    return { ...response, result: turn.result, cookies: response.headers.getSetCookie() };
  }

  async function ask(step, request) {
    const { status, result, errorLog } = await visit(step, request);
    assert.equal(status, 200, errorLog.join('\n'));
    return result;
  }
  return { client, visit, ask };
}

/** Opens the session of a request that has this cookie, with no host. */
export async function open(options, id) {
  const env = { REQUEST_METHOD: 'GET', HTTP_COOKIE: id ? `CGISESSID=${id}` : '' };
  return createSessions(options).open(await Query.fromRequest({ env }));
}

/** Stores a new session, and gives its id. */
export async function stored(options, values = { name: 'Kim' }) {
  const session = await open(options);
  for (const [name, value] of Object.entries(values)) session.param(name, value);
  await session.flush();
  return session.id;
}

export const valuesOf = (session) => Object.fromEntries(session.param().map((name) => [name, session.param(name)]));

export async function listed(store) {
  const ids = [];
  for await (const id of store.list()) ids.push(id);
  return ids.sort();
}

/** Takes over the clock for one test, and gives a function that moves it on by seconds. */
export function clock(t, start = Date.UTC(2030, 0, 1)) {
  let time = start;
  t.mock.method(Date, 'now', () => time);
  return (seconds) => void (time += seconds * 1000);
}

/** A memory store that answers later, as a server does. It notes its `calls`, and fails those named in `failing`. */
export function remoteStore() {
  const inner = memoryStore();
  const store = { calls: [], failing: [], list: inner.list, prune: inner.prune };
  for (const method of ['read', 'write', 'remove']) {
    store[method] = async (...args) => {
      store.calls.push(method);
      await new Promise((resolve) => setTimeout(resolve, 2));
      if (store.failing.includes(method)) throw new Error(`no ${method} of ${args[0]} today`);
      return inner[method](...args);
    };
  }
  return store;
}
