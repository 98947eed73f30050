// What a wrapper runs for each request: it stands between the web server and the script, and copies what passes.
// The web server is the supervisor here, so the script stays in our process group and gets no time limit from us.
import { spawn } from 'node:child_process';
import { closeSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import type { Writable } from 'node:stream';
import { printable } from '../../../lib/codec/printable';
import { logToStderr, writeAll } from '../../../lib/system/descriptors';
import { type ByteString, type ByteVariables, encodeText } from '../../client/byte-string';
import { exactBytes } from '../../programs/exact-bytes';
import { Capture } from '../../recorder/capture';
import { describeError } from '../../terminal/command';
import type { WrapperSettings } from './wrapper';

const log = (line: string): void => logToStderr(`cgi-simple: ${printable(line)}`);

/** Our variables or arguments as bytes. Node has lost those that are not UTF-8, and Linux still has them. */
function originals(texts: string[], source: 'environ' | 'cmdline'): ByteString[] {
  try {
    if (texts.some((text) => text.includes('\ufffd'))) {
      const all = readFileSync(`/proc/self/${source}`, 'latin1').split('\0').slice(0, -1) as ByteString[];
      return source === 'cmdline' ? all.slice(-texts.length) : all;
    }
  } catch {
    log('a variable or an argument is not UTF-8, and with no /proc the script cannot be given it exactly');
  }
  return texts.map(encodeText);
}

function ourVariables(): ByteVariables {
  const texts = Object.entries(process.env).map(([name, value]) => `${name}=${value}`);
  const pairs = originals(texts, 'environ').map((pair) => pair.split(/=(.*)/s));
  return Object.fromEntries(pairs.map(([name = '', value = '']) => [name, value as ByteString]));
}

/** Reads no further than the declared length, since a server need not close the stream (RFC 3875 4.2). */
async function relayInput(length: number, script: Writable, capture: Capture): Promise<void> {
  // A script may answer without reading its whole body.
  script.on('error', () => {});
  let left = length;
  try {
    for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
      capture.add('request', chunk.subarray(0, left));
      if (script.writable) await new Promise((resolve) => script.write(chunk, resolve));
      else if (!capture.active) break;
      if ((left -= chunk.length) <= 0) break;
    }
  } catch (error) {
    capture.giveUp(`the request was cut short: ${describeError(error)}`);
  }
  script.end();
}

/** Gives the script's exit status. */
export async function relay(settings: WrapperSettings, words: string[]): Promise<number> {
  const variables = ourVariables();
  const capture = new Capture(settings, variables, log);
  const length = Number(variables.CONTENT_LENGTH || (variables.HTTP_TRANSFER_ENCODING ? Infinity : 0));
  if (length > settings.maxBody && length < Infinity) {
    capture.giveUp(`the request is over ${settings.maxBody} bytes (--max-body)`);
  }

  const [command, extra] = [words.slice(0, settings.words), words.slice(settings.words)];
  const [program, ...args] = [...exactBytes(variables, originals(extra, 'cmdline')), ...command];
  const output = capture.active ? 'pipe' : 'inherit';
  const child = spawn(program!, args, { stdio: [length > 0 ? output : 'inherit', output, 'inherit'] });
  const ended = new Promise<number>((resolve) => {
    child.on('exit', (code, signal) => resolve(code ?? 128 + constants.signals[signal!]));
    child.on('error', (error) => {
      capture.giveUp(`cannot start ${command[0]}: ${describeError(error)}`);
      resolve(127);
    });
  });
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP'] as const) {
    process.on(signal, () => {
      capture.giveUp(`the server stopped the script with ${signal}`);
      if (!child.kill(signal)) process.exit(128 + constants.signals[signal]);
    });
  }

  const input = child.stdin && relayInput(length, child.stdin, capture);
  try {
    for await (const chunk of (child.stdout ?? []) as AsyncIterable<Buffer>) {
      writeAll(1, chunk);
      capture.add('response', chunk);
    }
  } catch {
    // Leaving the loop closed the script's output, so it learns of this as it would have without us.
    capture.giveUp('the server stopped reading the response');
  }
  // The record comes before the end of the output, after which a server may end us at any time.
  if (capture.active) await input;
  capture.save();
  // A script that closes its output and works on must not keep the visitor waiting.
  for (const fd of [0, 1, 2]) closeSync(fd);
  process.exit(await ended);
}
