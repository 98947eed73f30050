import { createSessions, memoryStore } from 'cgi-simple/session';
import { createClient } from 'cgi-simple/testing';

/**
 * A browser at http://localhost/shop.cgi. `visit(work, url, request)` makes a request whose script is
 * `work(session, q)`, and gives the response with `result` and `location`. What `work` throws, it throws.
 */
export function visitor({ store = memoryStore(), url = 'http://localhost/shop.cgi', rewrite, ...options } = {}) {
  const sessions = createSessions({ store, ...options });
  const jobs = [];
  const script = async (q) => {
    const job = jobs[q.env('JOB')];
    const print = q.print.bind(q);
    q.print = (...items) => ((job.printed = true), print(...items));
    try {
      job.result = await job.work(await sessions.open(q), q);
    } catch (error) {
      job.error = error;
    }
    if (!job.printed) q.print(q.header());
  };
  const client = createClient(script, { url, rewrite, uploads: true, onRefusal: script });

  async function visit(work, target = '', request = {}) {
    const job = { work };
    const response = await client.request(target, {
      ...request,
      env: { ...request.env, JOB: `${jobs.push(job) - 1}` },
    });
    if (job.error) throw job.error;
    if (response.status === 500) throw new Error(response.errorLog.join('\n'));
    return { ...response, result: job.result, location: response.headers.get('location') };
  }

  return {
    store,
    client,
    visit,
    run: async (...args) => (await visit(...args)).result,
    post: (work, fields, request) => visit(work, '', { method: 'POST', fields, ...request }),
    /** All that the store holds for this browser. */
    stored: async () => (await store.read(client.cookie('CGISESSID')))?.data,
  };
}

/** Stops the clock for one test, and gives a function that moves it on by seconds. */
export function stopClock(t, time = Math.floor(Date.now() / 1000) * 1000) {
  t.mock.method(Date, 'now', () => time);
  return (seconds) => void (time += seconds * 1000);
}

/** Gives a function whose promise is kept once it has been called `count` times. */
export function meeting(count) {
  let open;
  const gate = new Promise((resolve) => (open = resolve));
  return () => (--count === 0 && open(), gate);
}

/** `{ name: value }` of a hidden field. */
export function fieldOf(markup) {
  const [, name, value] = /^<input type="hidden" name="(.*?)" value="(.*?)" \/>$/.exec(markup);
  return { [name]: value };
}
