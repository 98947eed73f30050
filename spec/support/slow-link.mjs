// A relay between a browser and a test's server, which makes the timing of two clicks the same on every machine.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import { ask } from './http.mjs';

function signal() {
  let give;
  return Object.assign(new Promise((resolve) => (give = resolve)), { give });
}

/** Opens the page again through a relay. Its `doubleClick(button, timing)` resolves when the next page has loaded. */
export async function slowLink(t, serverUrl, page) {
  const [mayClickAgain, secondCame, bothDone] = [signal(), signal(), signal()];
  let [timing, posts, done] = [undefined, 0, 0];

  const relay = http.createServer(async (request, response) => {
    const { method, url, headers } = request;
    if (url === '/may-click-again') return mayClickAgain.then(() => response.end());
    const body = Buffer.concat(await request.toArray());
    const click = timing && method === 'POST' ? ++posts : 0;
    if (click === 2) secondCame.give();
    const hold = () => (mayClickAgain.give(), secondCame);
    if (timing === 'together' && click === 1) await hold();
    const answer = await ask(serverUrl + url, { method, headers, body });
    if (click && ++done === 2) bothDone.give();
    if (timing === 'together' && click) await bothDone;
    if (timing === 'answer lost' && click === 1) await hold();
    if (timing === 'during the redirect' && !click && posts === 1) await hold();
    response.writeHead(answer.status, answer.headers).end(answer.bytes);
  });
  t.after(() => relay.close().closeAllConnections());
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  await page.goto(page.url().replace(serverUrl, `http://127.0.0.1:${relay.address().port}`));

  return {
    /**
     * A browser gives up the first request when it makes the second. `when` says how far the first has come:
     * 'together' (the server gets both at once), 'answer lost' (the server has answered, but the browser has seen
     * nothing) or 'during the redirect' (the browser has the first answer's cookie).
     */
    async doubleClick(button, when = 'together') {
      timing = when;
      const twice = (element) => void (element.click(), fetch('/may-click-again').then(() => element.click()));
      await Promise.all([page.waitForEvent('load'), button.evaluate(twice)]);
      timing = undefined;
      assert.equal(posts, 2);
    },
  };
}
