// What the targets for recordings, HAR files and access logs share.
import assert from 'node:assert/strict';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { asReceived } from '../../bin/commands/replay/arrival.ts';
import { scriptOf } from '../../bin/commands/replay/route.ts';
import { rewriteValues } from '../../bin/commands/replay/substitutions.ts';
import { Visitors } from '../../bin/commands/replay/visitors.ts';
import { readPage } from '../../bin/comparison/page.ts';

/** Gives the requests and the reasons for the rest, or the message with which the whole file was refused. */
export async function readAll(reader, chunks) {
  const [requests, skipped] = [[], []];
  const skipping = { pass: (why) => skipped.push(why), reject: (_, why) => skipped.push(why) };
  try {
    for await (const request of reader(chunks, 'f', skipping)) requests.push(request);
  } catch (error) {
    if (error.constructor !== Error || !error.message.startsWith('f:')) throw error;
    return { error: error.message };
  }
  return { requests, skipped };
}

/** Whatever a reader accepts can be sent, stays under the script, and can be compared. */
export function checkRequest(past) {
  const request = { ...past, script: scriptOf(past) };
  const { origin, target, script, headers, client, response } = request;
  const url = new URL(origin + target);
  assert.equal(url.origin, origin);
  if (script) assert.ok(new URL(`http://a.test/s${script.pathInfo}`).pathname.startsWith('/s'));
  for (const [name, value] of headers) {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  }
  assert.ok(![target, script?.query, ...Object.values(client)].join().includes('\0'));
  const unchanged = rewriteValues(request, () => undefined);
  assert.deepEqual([unchanged.target, unchanged.script, unchanged.body], [target, script, request.body]);
  new Visitors().turnOf(request);
  if (response) readPage(asReceived(response, request.method), url);
}
