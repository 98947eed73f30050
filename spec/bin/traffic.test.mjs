import assert from 'node:assert/strict';
import fs from 'node:fs';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { readAccessLog } from '../../bin/traffic/access-log.ts';
import { readHar, readRecording } from '../../bin/traffic/har.ts';
import { sniff } from '../../bin/traffic/sniff.ts';
import { readAll } from '../fuzz/traffic.mjs';
import { fixture, tempFolder, writeFiles } from '../support/files.mjs';
import { runCli } from '../support/processes.mjs';
import { recordingOf } from '../support/recordings.mjs';

const SAMPLE = fs.readFileSync(fixture('formats/recording-1.jsonl'), 'utf8');
const read = (reader, content) => readAll(reader, [Buffer.from(content)]);
const line = (request, status = 200, client = '192.0.2.1 - -') =>
  `${client} [02/Mar/2026:10:00:00 +0100] "${request}" ${status} 5`;

const pairs = (headers) => Object.entries(headers).map(([name, value]) => ({ name, value }));
function har(...entries) {
  const whole = entries.map(({ request, response, ...rest }) => ({
    startedDateTime: '2026-03-02T10:00:00.000Z',
    request: { method: 'GET', url: 'http://a.test/é.cgi', ...request, headers: pairs(request?.headers ?? {}) },
    response: { status: 200, content: { text: 'é' }, ...response, headers: pairs(response?.headers ?? {}) },
    ...rest,
  }));
  return JSON.stringify({ log: { version: '1.2', entries: whole } }, null, 2);
}

describe('a recording', () => {
  test('of version 1 is read whole', async () => {
    const { requests, skipped } = await read(readRecording, SAMPLE);
    const [login, page, broken] = requests;
    assert.deepEqual(skipped, []);
    assert.deepEqual(
      [login.origin, login.method, String(login.body), login.status, login.omitted],
      [
        'https://shop.test',
        'POST',
        'name=zo%EB&password=OMITTED_password_',
        303,
        { fields: ['password'], headers: ['authorization'] },
      ],
    );
    assert.deepEqual(page.script, { name: '/cgi-bin/shop.cgi', pathInfo: '/caf%E9', query: 'a=1;b=2' });
    assert.deepEqual([page.client.REMOTE_USER, page.response.body.toString('latin1')], ['kim', '<h1>Café</h1>']);
    assert.deepEqual([[...broken.body], broken.status, broken.response], [[0, 255, 10], 500, undefined]);
  });

  test('gives its requests in the order in which they started', async () => {
    const lines = recordingOf(['/1', '/2', '/3'].map((path) => [`GET ${path}`, 'A: b\n\n'])).split('\n');
    const { requests } = await read(readRecording, [lines[1], lines[2], lines[0]].join('\n'));
    assert.deepEqual(
      requests.map(({ place }) => place),
      ['f:3', 'f:1', 'f:2'],
    );
  });

  for (const [from, to, why] of [
    ['"PGgx', '"!Ggx', /not base64/],
    ['"value":"shop.test"', '"value":"a\\rb"', /bad header/],
    ['"PATH_INFO":"/login"', '"PATH_INFO":"/../admin.cgi"', /would not pass on/],
    ['"method":"PUT"', '"method":7', /request.method is not a string/],
    ['"time":', '"time"', /JSON is broken/],
  ]) {
    test(`gives no request for a line with ${to}`, async () => {
      const { requests, skipped } = await read(readRecording, SAMPLE.replace(from, to));
      assert.equal(requests.length, 2);
      assert.match(skipped.join(), why);
    });
  }
});

describe('a HAR file', () => {
  test('has what a browser adds or leaves out set right', async () => {
    const { requests, skipped } = await read(
      readHar,
      har(
        { request: { headers: { ':path': '/', 'If-None-Match': '"a"' } }, response: { status: 304 } },
        { response: { headers: { 'Set-Cookie': 'a=1\nb=2', 'Content-Encoding': 'br' }, content: { size: 9 } } },
        { request: { url: 'data:,x' } },
        { response: { status: 0 } },
        { _fromCache: 'disk' },
      ),
    );
    assert.deepEqual([requests[0].target, requests[0].headers, requests[0].status], ['/%C3%A9.cgi', [], 200]);
    assert.deepEqual(
      [requests[1].response.head.headers.flat(), requests[1].headOnly],
      [['Set-Cookie', 'a=1', 'Set-Cookie', 'b=2'], true],
    );
    assert.deepEqual(skipped, ['not HTTP', 'that got no response', "that the browser's cache answered"]);
  });

  for (const [title, request] of [
    ['is shorter than it was', { headers: { 'Content-Length': '9' }, postData: { text: 'a=1' } }],
    ['is missing', { bodySize: 9 }],
    ['names a file, and has no length', { postData: { text: 'form-data; name="f"; filename="a.png"\r\n\r\n' } }],
    [
      'is a list with a file',
      { postData: { mimeType: 'multipart/form-data', params: [{ name: 'f', fileName: 'a' }] } },
    ],
    ['is a list of another size', { bodySize: 9, postData: { params: pairs({ a: '1' }) } }],
    ['has lost its bytes', { postData: { text: 'zo\ufffd' } }],
  ]) {
    test(`never sends a body that ${title}`, async () => {
      const [{ body, unsendable }] = (await read(readHar, har({ request }))).requests;
      assert.deepEqual([body, /does not hold the body/.test(unsendable)], [undefined, true]);
    });
  }

  for (const [value, expected, size = expected.length] of [
    ['a b&é', 'k=a+b%26%C3%A9', -1],
    ['a b', 'k=a%20b'],
    ['zo%EB+x', 'k=zo%EB+x'],
    ['100%', 'k=100%25'],
  ]) {
    test(`makes the body ${expected} from its list of fields`, async () => {
      const request = { method: 'POST', bodySize: size, postData: { params: pairs({ k: value }) } };
      const [{ body, headers }] = (await read(readHar, har({ request }))).requests;
      assert.deepEqual([String(body), headers], [expected, [['Content-Type', 'application/x-www-form-urlencoded']]]);
    });
  }

  for (const mimeType of ['multipart/form-data', 'multipart/form-data; boundary=b']) {
    test(`makes a body of ${mimeType} from its list of fields`, async () => {
      const request = { method: 'POST', postData: { mimeType, text: '', params: pairs({ a: 'é', b: '' }) } };
      const [{ body, headers }] = (await read(readHar, har({ request }))).requests;
      assert.deepEqual([...(await new Response(body, { headers }).formData())].flat(), ['a', 'é', 'b', '']);
    });
  }

  test("from Safari has its cookies split, and its cache's entries passed over", async () => {
    const cookies = ['a=1; Expires=Wed, 21 Oct 2037 07:28:00 GMT', 'b=x,y; expires=Wed, 21-Oct-37; Path=/', 'c='];
    const { requests, skipped } = await read(
      readHar,
      har(
        { response: { headers: { 'Set-Cookie': cookies.join(', ') } }, _fetchType: 'Network Load' },
        { response: { headers: { 'Set-Cookie': 'cart=a=1, b=2' }, cookies: [{ name: 'cart' }] } },
        { request: { method: '' }, startedDateTime: '', _fetchType: 'Memory Cache' },
      ),
    );
    assert.deepEqual(
      requests.map(({ response }) => response.head.headers.map(([, value]) => value)),
      [cookies, ['cart=a=1, b=2']],
    );
    assert.deepEqual(skipped, ["that the browser's cache answered"]);
  });

  test('with a bad entry is refused only if that entry is to be sent', async () => {
    const withBad = (url) => har({}, { request: { url }, response: { headers: { 'a b': 'c' } } });
    const files = { other: withBad('http://ads.test/é.cgi'), own: withBad('http://a.test/é.cgi'), 'é.sh': '' };
    const cwd = writeFiles(tempFolder(), files);
    const [other, own] = await Promise.all(
      ['other', 'own'].map((file) => runCli(['replay', file, 'é.sh', '--dry-run'], { cwd })),
    );
    assert.match(other.stdout, /Would send 1 record .*\nSkipped 1 entry: 1 for another site/);
    assert.match(own.stderr, /own entry 2: response.headers has a bad header\n.*nothing was sent/);
    assert.deepEqual([other.status, own.status, own.stdout], [0, 1, '']);
  });

  test('that is cut short is refused, and not quoted', async () => {
    assert.match(
      (await read(readHar, '{"log":{"secret')).error,
      /^f: the JSON is broken or cut short( at position \d+)?$/,
    );
  });
});

describe('an access log', () => {
  for (const [text, expected] of [
    [line('GET /a?b=\\"c\\x22\\xe9 HTTP/1.1'), { target: '/a?b="c"%E9', origin: 'http://localhost', headers: [] }],
    [
      `${line('HEAD / HTTP/2.0', 304)} "-" "a \\"b\\"" 0.003`,
      { method: 'HEAD', status: 200, headers: [['User-Agent', 'a "b"']] },
    ],
    [
      line('GET /', 200, 'a.test:443 ::1 - kim'),
      { origin: 'https://a.test', client: { REMOTE_ADDR: '::1', REMOTE_USER: 'kim' } },
    ],
    [line('GET /', 200, 'a.test 192.0.2.1 - -'), { origin: 'http://a.test', client: { REMOTE_ADDR: '192.0.2.1' } }],
    [line('GET /', 200, 'a.test pc.test - kim'), { client: { REMOTE_ADDR: 'pc.test', REMOTE_USER: 'kim' } }],
    [line('GET /', 200, '::1 127.0.0.1:80 kim lee'), { client: { REMOTE_ADDR: '::1', REMOTE_USER: 'kim lee' } }],
    [line('GET /', 200, '192.0.2.1 - kim lee'), { client: { REMOTE_ADDR: '192.0.2.1', REMOTE_USER: 'kim lee' } }],
  ]) {
    test(`is read from ${text}`, async () => {
      const [request] = (await read(readAccessLog, text)).requests;
      assert.deepEqual(request, { ...request, ...expected });
    });
  }

  for (const text of [
    '2026-03-01T09:30:00Z 192.0.2.7 GET /s.cgi?page=2 200 512',
    'time=2026-03-01 method=GET path=/s.cgi status=200',
    'host:192.0.2.7\turi:/s.cgi?page=2\tstatus:200',
    '"2026-03-01","POST","http://a.test/s.cgi?page=2"',
    line('GET /s.cgi?page=2', 200, 'Mar 12 10:00:00 web nginx: 192.0.2.1 - -'),
  ]) {
    test(`is refused by its line when it has only lines like ${text}`, async () => {
      const [kind, chunks] = await sniff(Readable.from([Buffer.from(`\n${text}\n${text}\n`)]));
      assert.equal(kind, 'access log');
      assert.match((await readAll(readAccessLog, chunks)).error, /^f:2: .*not in the common or the combined format/);
    });
  }

  test('is not what a form log is taken for, whatever its fields hold', async () => {
    for (const text of ['from=http://a.test/s.cgi?id=200', 'method=GET\npath=/a', 'note=GET /a 200\n = \n']) {
      assert.equal((await sniff(Readable.from([Buffer.from(text)])))[0], 'form log');
    }
  });

  test('loses no request to a NUL', async () => {
    const good = `${line('GET /a')}\n`;
    for (const junk of ['\0', 'x\0y\n', '\0'.repeat(20_000), `${line('GET /\0')}\n`]) {
      const [kind, chunks] = await sniff(Readable.from([junk, good, junk, good].map((text) => Buffer.from(text))));
      const { requests } = await readAll(readAccessLog, chunks);
      assert.deepEqual([kind, requests.map(({ target }) => target)], ['access log', ['/a', '/a']]);
    }
  });

  test('names the first lines of another format, and counts them all', async () => {
    const places = [];
    const chunks = [Buffer.from(`${'x\n'.repeat(11)}${line('GET /a')}`)];
    for await (const { place } of readAccessLog(chunks, 'f', { pass: (_, place) => places.push(place) })) {
      assert.equal(place, 'f:12');
    }
    assert.deepEqual([places.length, places.filter(Boolean).length, places.at(-1)], [11, 10, 'f:10']);
  });

  test('has a reason for each line that is passed over', async () => {
    const lines = [
      line('POST /'),
      line('\\x16\\x03', 400),
      line('GET /', 401),
      line('GET http://a.test/'),
      line('GET /%2e%2e/a'),
      'x',
    ];
    const { requests, skipped } = await read(readAccessLog, lines.join('\n'));
    assert.deepEqual([requests, skipped.length, new Set(skipped).size], [[], 6, 4]);
  });
});

for (const [kind, text, reader] of [
  ['recording', SAMPLE, readRecording],
  ['HAR file', har({}), readHar],
  ['access log', `${line('GET /a')}\n`, readAccessLog],
  ['form log', `note=${line('GET /a')}\n{"log":1}=\n=\n`],
]) {
  test(`a ${kind} is known and read alike with a byte-order mark, CRLF or UTF-16, in any pieces`, async () => {
    const marked = `\ufeff${text.replaceAll('\n', '\r\n')}`;
    for (const bytes of [Buffer.from(marked), Buffer.from(marked, 'utf16le')]) {
      const [found, chunks] = await sniff(
        Readable.from([bytes.subarray(0, 1), bytes.subarray(1, 9), bytes.subarray(9)]),
      );
      assert.deepEqual([found, await buffer(chunks)], [kind, bytes]);
      if (reader) assert.deepEqual(await read(reader, bytes), await read(reader, text));
    }
  });
}

test('JSON of another shape is not taken for a form log', async () => {
  for (const text of [`[${SAMPLE}]`, `# shop\n${SAMPLE}`, '{"request": "GET /?a=1"}\n']) {
    assert.equal((await sniff(Readable.from([Buffer.from(text)])))[0], 'recording');
  }
});
