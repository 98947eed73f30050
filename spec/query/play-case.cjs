// Makes the calls of one conformance case as a CGI process, and prints their results as JSON.
const fs = require('node:fs');
const { mock } = require('node:test');
const { Cookie, Query, Upload } = require('cgi-simple');

const { init, options, steps, scratch } = JSON.parse(process.env.CASE);
mock.timers.enable({ apis: ['Date'], now: Date.UTC(2023, 10, 14, 22, 13, 20) });
const q = new Query(init, options);

function plain(value) {
  if (value instanceof Cookie) return String(value);
  if (value instanceof Upload) return plain(value.bytes());
  return Buffer.isBuffer(value) ? value.toString('latin1') : JSON.parse(JSON.stringify(value ?? null));
}

function call(method, ...args) {
  if (method === 'uploads') return q.uploads(...args).map((upload) => [upload.filename, plain(upload)]);
  if (method !== 'save') return plain(q[method](...args));
  q.save(scratch);
  return fs.readFileSync(scratch, 'latin1');
}

const results = steps.map((step) => {
  try {
    return { value: call(...step.call) };
  } catch (error) {
    return { thrown: String(error) };
  }
});
fs.writeSync(1, JSON.stringify({ results, error: q.cgiError() ?? '', names: q.param() }));
