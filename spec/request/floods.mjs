// Requests that pass a limit other than postMax. One with no `length` never ends.
import { spawn } from 'node:child_process';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { FORM, MULTIPART } from '../support/http.mjs';
import { postVariables, script } from '../support/requests.mjs';

const PART = '--XyZ\r\nContent-Disposition: form-data; name=a';
export const FULL = 16 * 1024 * 1024 - 65_536;

export const floods = {
  'endless value': { code: 'LIMIT_MEMORY_BYTES', type: FORM, start: 'a=', unit: 'x' },
  'endless JSON': { code: 'LIMIT_MEMORY_BYTES', type: 'application/json', unit: '[' },
  'millions of pairs': { code: 'LIMIT_PARAMS', type: FORM, unit: 'a&', length: FULL },
  'millions of pairs of legacy bytes': { code: 'LIMIT_PARAMS', type: FORM, unit: '\xe9\x80&&', length: FULL },
  'millions of keywords': { code: 'LIMIT_PARAMS', type: FORM, unit: '\x80+', length: FULL },
  'millions of keywords with NULs': { code: 'LIMIT_PARAMS', type: FORM, unit: 'a\0\0+', length: FULL },
  'endless parts': { code: 'LIMIT_PARAMS', type: MULTIPART, unit: `${PART}\r\n\r\n\r\n` },
  'endless files': { code: 'LIMIT_FILES', type: MULTIPART, unit: `${PART}; filename=a\r\n\r\n1\r\n` },
  'endless part header': { code: 'LIMIT_PART_HEADER_BYTES', type: MULTIPART, start: PART, unit: ' ' },
  'endless long headers': {
    code: 'LIMIT_MEMORY_BYTES',
    type: MULTIPART,
    unit: `${PART}${'a'.repeat(16_000)}\r\n\r\n\r\n`,
  },
  'endless padded headers': {
    code: 'LIMIT_MEMORY_BYTES',
    type: MULTIPART,
    unit: `${PART}\r\n${'a:\r\n'.repeat(4000)}\r\n\r\n`,
  },
  'endless field of near misses': {
    code: 'LIMIT_MEMORY_BYTES',
    type: MULTIPART,
    start: `${PART}\r\n\r\n`,
    unit: '\r\n--Xy',
  },
  'endless preamble': { code: 'LIMIT_MEMORY_BYTES', type: MULTIPART, unit: '\r\n' },
  'endless epilogue': { code: 'LIMIT_MEMORY_BYTES', type: MULTIPART, start: '--XyZ--\r\n', unit: '\r\n' },
};

function* chunksOf({ start = '', unit, length = 2 ** 31 }) {
  yield Buffer.from(start);
  const chunk = Buffer.from(unit.repeat(Math.ceil(65_536 / unit.length)), 'latin1');
  for (let sent = 0; sent < length; sent += chunk.length) yield chunk;
}

/** Pours a flood into a CGI process that has a 256 MB heap and no postMax. Gives its refusal's code, or `read`. */
export function pour(flood) {
  const code = `try { Query.fromEnv({ postMax: -1, uploads: true, onError: 'throw' }).save('/dev/null'); console.log('read'); }
    catch (error) { console.log(error.code); }`;
  const options = { env: postVariables(flood.type), stdio: ['pipe', 'pipe', 'inherit'], timeout: 120_000 };
  const child = spawn(process.execPath, ['--max-old-space-size=256', ...script(code)], options);
  Readable.from(chunksOf(flood)).pipe(child.stdin.on('error', () => {}));
  return text(child.stdout).then((output) => output.trim());
}
