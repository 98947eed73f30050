// The script that every host runs for the table of cases. The path info picks the action.
const { createHash } = require('node:crypto');
const { existsSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Query } = require('cgi-simple');
const standard = require('cgi-simple/standard');

const json = (q, value) => q.print(q.header('application/json'), JSON.stringify(value));

const actions = {
  echo: (q) =>
    json(q, {
      method: q.requestMethod(),
      params: Object.fromEntries(q.param().map((name) => [name, q.multiParam(name)])),
      url: q.url({ absolute: true }),
      pathInfo: q.pathInfo(),
      cookie: q.cookie('id'),
      header: q.http('X-Note'),
      uploads: q
        .uploads()
        .map((file) => [file.filename, file.size, createHash('sha1').update(file.bytes()).digest('hex')]),
    }),
  url: (q) => json(q, q.url()),
  status: (q) => q.print(q.header({ type: 'text/plain', status: '402 Pay Up', 'x-note': 'hi' }), 'pay'),
  redirect: (q) => q.print(q.redirect({ url: '/next?a=1', status: 303 })),
  location: (q) => q.print('Location: http://other.test/x\n\n'),
  cookies: (q) =>
    q.print(q.header({ cookie: [q.cookie('a', '1'), q.cookie({ name: 'b', value: '2', expires: 1e9 })] })),
  nph: (q) => q.print(q.header({ type: 'text/plain', status: 404, nph: true }), 'nph'),
  empty: (q) => q.print(q.header({ type: '', status: 204 }), 'must not be sent'),
  latin1: (q) => q.print(q.header({ type: 'text/plain', charset: 'ISO-8859-1' }), 'Zoë'),
  large(q) {
    q.print(q.header('application/octet-stream'));
    const reused = Buffer.alloc(10_001);
    for (let i = 0; i < 300; i++) q.print(reused.fill(i));
  },
  async stream(q) {
    q.print(q.header({ type: 'text/plain', 'x-accel-buffering': 'no' }), 'first'.padEnd(70_000));
    while (!existsSync(q.param('until'))) await sleep(20);
    q.print('second');
  },
  accents: (q) =>
    q.print(q.header({ 'content-length': 4, 'content-disposition': 'inline; filename="počet\u010a.pdf"' }), '%PDF'),
  json: (q) => q.sendJson({ got: q.json() }, { status: 201 }),
  async formData(q) {
    const file = q.formData().get('f');
    const hash = createHash('sha1');
    for await (const piece of file.stream()) hash.update(piece);
    q.sendJson([file.name, file.size, hash.digest('hex')]);
  },
  async request(q) {
    const request = q.request();
    const hash = createHash('sha1').update(Buffer.from(await request.arrayBuffer()));
    const file = (await q.request().formData()).get('f');
    q.sendJson([request.method, request.url, request.headers.get('x-note'), hash.digest('hex'), file?.size]);
  },
  file: (q) => q.sendFile(q.param('name'), { root: q.param('root') }),
  response: async () =>
    new Response('Zoë', {
      status: 202,
      headers: [
        ['set-cookie', 'a=1'],
        ['set-cookie', 'b=2'],
      ],
    }),
  logs(q) {
    q.print(q.header('text/plain'), 'a');
    console.log('b');
    process.stdout.write('c');
    q.print('d');
  },
  throws(q) {
    q.print(q.header(), 'half a page');
    throw new Error(`secret ${q.param('mark')}`);
  },
  async rejects(q) {
    q.print(q.header());
    await sleep(10);
    throw new Error('secret');
  },
  headless: (q) => q.print('no header here\n\n'),
  silent() {},
  tooLong: (q) => q.print(q.header({ 'content-length': 2 }), 'longer'),
  dies: (q) => q.cgiDie('Out of <tea>'),
  async standard(q) {
    await sleep(Number(q.param('wait')));
    standard.print(standard.header('text/plain'), standard.param('n'), standard.cookie('id'));
  },
  bare(q) {
    try {
      json(q, new Query().param());
    } catch (error) {
      json(q, error.message);
    }
  },
};

exports.options = { uploads: true, postMax: 3_000_000 };
exports.script = (q) => actions[q.pathInfo().split('/')[1]](q);
