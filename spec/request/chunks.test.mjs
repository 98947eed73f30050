import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Query } from 'cgi-simple';
import fc from 'fast-check';
import { FORM, multipart, MULTIPART } from '../support/http.mjs';
import { paramsOf, postVariables } from '../support/requests.mjs';

const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units) });
const content = textOf('a', 'é', '🍵', '\r', '\n', '\r\n', '--', '\r\n--Xy', '\r\n\r\n', '\0');
const part = fc.tuple(
  fc.constantFrom('name="a"', 'name="é"', 'name=f; filename="é.txt"', 'name=f; filename=""'),
  content,
);
const whole = fc.array(part, { maxLength: 5 }).map((parts) => multipart(...parts));
const cutShort = fc.tuple(whole, fc.nat()).map(([body, at]) => body.subarray(0, at % body.length));
const form = textOf('a', 'é', '=', '&', ';', '+', '%', '%C3', '%A9').map((text) => Buffer.from(text));
const request = fc.oneof(
  fc.tuple(fc.constant(MULTIPART), fc.oneof(whole, whole, cutShort)),
  fc.tuple(fc.constantFrom(FORM, 'text/plain'), form),
);

async function read(type, chunks, length) {
  const q = await Query.fromRequest({ env: postVariables(type, length), body: chunks }, { uploads: true });
  const uploads = q.uploads().map((upload) => [upload.field, upload.filename, upload.bytes()]);
  q[Symbol.dispose]();
  return { params: paramsOf(q), uploads, body: q.body(), error: q.cgiError() };
}

test('a body gives the same result wherever its chunks are split', async () => {
  const property = fc.asyncProperty(request, fc.array(fc.nat()), async ([type, body], offsets) => {
    const expected = await read(type, [body], body.length);
    const cuts = [0, ...offsets.map((at) => at % (body.length + 1)).sort((a, b) => a - b)];
    const split = cuts.map((at, index) => body.subarray(at, cuts[index + 1]));
    assert.deepEqual(await read(type, split, body.length), expected);
    assert.deepEqual(
      await read(
        type,
        Array.from(body, (byte) => Buffer.of(byte)),
      ),
      expected,
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a file arrives whole in pieces of any one size', async () => {
  const content = Buffer.from('--Xy text --XyZ more text\r\n--Xy and more text\r\n and then--XyZ the end\r'.repeat(3));
  const body = multipart(['name=f; filename=a', content], ['name=g; filename=b', content]);
  for (let size = 1; size < 100; size++) {
    const chunks = Array.from({ length: body.length / size + 1 }, (_, n) => body.subarray(n * size, (n + 1) * size));
    assert.deepEqual((await read(MULTIPART, chunks)).uploads, [
      ['f', 'a', content],
      ['g', 'b', content],
    ]);
  }
});

test('and at every single split of a body with fields and files', async () => {
  const body = multipart(['name=a', 'é\r\n--Xy'], ['name=f; filename=a', '\r\n-\r'], ['name=a', '']);
  for (let at = 0; at <= body.length; at++) {
    const { params, uploads } = await read(MULTIPART, [body.subarray(0, at), body.subarray(at)]);
    assert.deepEqual(params[0], ['a', ['é\r\n--Xy', '']]);
    assert.deepEqual(uploads, [['f', 'a', Buffer.from('\r\n-\r')]]);
  }
});
